// A very wide sparse matrix without its empty columns. Hashed text may fill one column in a
// hundred, and every pass would otherwise spend most of its time on the coefficients of the others.
#pragma once

#include <optional>

#include "pass/table.hpp"

namespace slsfast::detail {

struct Compact {
  /// Nothing unless it pays. The copy of X is made only if it is no larger than the vectors of
  /// coefficients that it saves, or if X lies by columns, which are too many to visit for each
  /// block of rows. Columns in which `model` is not 0 are kept.
  static std::optional<Compact> of(const Data& data, const Options& options,
                                   const Coefficients* model = nullptr);

  /// From the caller's columns to these.
  Coefficients narrowed(const Coefficients& model) const;
  /// And back.
  Result widened(Result result) const;

  Index cols;              ///< The caller's.
  std::vector<Index> kept; ///< The caller's number of each column.
  Table table;
  Options options;
};

} // namespace slsfast::detail
