// The absorbed factors of a fit, and the place of each level in the vector of all their effects.
#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

struct AbsorbedFactor {
  const std::int32_t* codes;
  Index levels; ///< One more than the largest code. Some of them may have no rows.
  Index start;  ///< The place of level 0 among all the effects.
};

/// The factors in the caller's order. Among the effects, those of the largest factor come first.
class Factors {
public:
  /// Refuses negative codes, and a number of codes other than `rows`.
  Factors(const std::vector<CodeView>& codes, Index rows);

  auto begin() const { return factors_.begin(); }
  auto end() const { return factors_.end(); }
  const AbsorbedFactor& operator[](Index which) const { return factors_[which]; }
  const AbsorbedFactor& largest() const { return factors_[largest_]; }
  Index count() const { return static_cast<Index>(factors_.size()); }
  Index rows() const { return rows_; }
  Index levels() const { return levels_; }

  /// Add each row's effects to `eta`, for the rows from `first` on.
  void add_effects(const double* effects, Index first, Index rows, double* eta) const;

private:
  std::vector<AbsorbedFactor> factors_;
  Index rows_, levels_ = 0, largest_ = 0;
};

/// Call `work(width)`, with a small width as a constant, so that the compiler unrolls the short
/// loop that each row needs.
template <class Work> void with_width(Index width, Work work) {
  switch (width) {
  case 1:
    return work(std::integral_constant<Index, 1>());
  case 2:
    return work(std::integral_constant<Index, 2>());
  case 3:
    return work(std::integral_constant<Index, 3>());
  default:
    return work(width);
  }
}

} // namespace slsfast::detail
