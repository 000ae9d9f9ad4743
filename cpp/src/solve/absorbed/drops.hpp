// Rows that a level's own effect predicts perfectly, and that therefore say nothing of the rest.
#pragma once

#include <vector>

#include "family/tails.hpp"
#include "pass/table.hpp"
#include "solve/absorbed/factors.hpp"

namespace slsfast::detail {

/// 1 if a row with this y is fitted perfectly only as η → ∞, −1 if only as η → −∞, and else 0.
/// Where y may lie beyond the mean's range, as a Gaussian y may under a log link, it is always 0.
inline int perfect_side(const FamilyTraits& traits, double y) {
  const bool beyond =
      traits.response.lower < traits.mean.lower || traits.response.upper > traits.mean.upper;
  return beyond ? 0 : endless_side(traits, y);
}

/// The rows of a fit. One that is dropped has no weight, so that X is never copied.
class KeptRows {
public:
  KeptRows(const Table& table, const Factors& factors, WeightType weight_type);

  /// Drop these rows, and then the levels that this leaves predicted perfectly.
  void drop_separated(const std::vector<Index>& rows);

  const std::vector<double>& weights() const { return weights_; }
  /// For each level, whether it still has a row.
  const std::vector<bool>& occupied() const { return occupied_; }
  const DroppedRows& dropped() const { return dropped_; }

private:
  void drop_levels();

  Context& context_;
  const double* y_;
  const Factors& factors_;
  const FamilyTraits& traits_;
  bool weights_repeat_;
  std::vector<double> weights_;
  std::vector<bool> occupied_;
  DroppedRows dropped_;
};

} // namespace slsfast::detail
