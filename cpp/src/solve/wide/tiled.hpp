// Products for rows in memory, from an index of their entries. The head's entries and the tail's
// lie apart, so that the two halves of a product together take the work of one pass, and in cache.
#pragma once

#include "solve/wide/head.hpp"
#include "solve/wide/products.hpp"

namespace slsfast::detail {

class TiledRows;

/// One pass. Null if the rows are not in memory, or if the index would amount to a copy of them.
std::shared_ptr<TiledRows> tile_rows(Problem& problem, const Head& head);

/// `factors` is W as Request::memo describes it. The matrix has `blocks` runs of coefficients.
std::unique_ptr<Products> products_by_tiles(std::shared_ptr<TiledRows> rows,
                                            std::shared_ptr<const std::vector<double>> factors,
                                            Index blocks);

} // namespace slsfast::detail
