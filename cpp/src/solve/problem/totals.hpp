// What is known of y, the weights and the offset, and whether a model can be fitted to them.
#pragma once

#include <vector>

#include "pass/data.hpp"

namespace slsfast::detail {

struct Totals {
  Totals() = default;
  explicit Totals(const Sums& sums);
  static Totals of(const Data& data) { return Totals(data.run({{Job::totals}})[0]); }

  bool has_offset() const { return offsets.lower <= offsets.upper; }
  /// Refuse data with no rows or no weight.
  void check_rows(Index rows) const;
  /// Refuse data whose loss has no minimum, whatever X is.
  void check_response(const FamilyTraits& traits) const;

  double count = 0.0, weight = 0.0; ///< Of the rows with a positive weight.
  double response = 0.0, offset = 0.0, exposure = 0.0, saturated = 0.0; ///< Weighted sums.
  double least_weight = 0.0, log_choices = 0.0;
  bool fractional = false; ///< Some weight cannot be a count of repeated rows.
  Interval y, offsets;
  Index clusters = 0;
  std::vector<double> class_weights;
};

} // namespace slsfast::detail
