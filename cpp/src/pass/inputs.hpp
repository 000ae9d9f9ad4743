// The arrays of one call, and the one place that says what is wrong with their values.
#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "design/design.hpp"
#include "slsfast/fit.hpp"

namespace slsfast::detail {

/// Beyond this, exp(offset) is not a float64.
constexpr double kMaxLogOffset = 700.0;

inline bool is_count(double value) { return value >= 0.0 && value == std::floor(value); }

/// Gives a column's name when a message needs it. Without one, messages number the columns.
using ColumnName = std::function<std::string(Index column)>;

struct Inputs : Observations {
  /// Refuses vectors whose length is not X's.
  Inputs(std::shared_ptr<const Design> X, const Observations& observations,
         ColumnName column_name = {});

  // These read everything to find the first bad value, so passes call them only on a sign of one.
  void check_vectors(const FamilyTraits& traits) const;
  void check_matrix() const;

  std::shared_ptr<const Design> design;
  ColumnName name;
  /// In a drawn sample, the share of each row that belongs to its first half.
  VectorView halves;

private:
  mutable bool matrix_checked_ = false;
};

} // namespace slsfast::detail
