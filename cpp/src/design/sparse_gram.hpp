// The Gram matrix of compressed rows.
#pragma once

#include "design/design.hpp"

namespace slsfast::detail {

/// `block` is a reader's, and changes as that moves.
std::unique_ptr<Gram> sparse_gram(const SparseBlock& block, Index cols, const Poll& poll);

/// The Gram matrix of `cols` of a reader's columns: column j is number places[j], or left out if
/// that is −1.
std::unique_ptr<Gram> partial_gram(Reader& reader, const std::int32_t* places, Index cols,
                                   const Poll& poll);

} // namespace slsfast::detail
