// Where a family's mean has limits, and which way a row's loss falls toward them.
#pragma once

#include <cmath>

#include "slsfast/family.hpp"

namespace slsfast::detail {

/// Whether some η give no valid mean.
inline bool is_restricted(const FamilyTraits& traits) {
  return std::isfinite(traits.domain.lower) || std::isfinite(traits.domain.upper);
}

/// Whether the paper's equation for the scale, and so its conversion, makes sense.
inline bool has_stein_rule(const FamilyTraits& traits) {
  return traits.has_mean && !traits.decreasing && !is_restricted(traits);
}

/// 1 if a row's loss falls for ever as η rises, −1 if it does as η falls, and else 0.
inline int endless_side(const FamilyTraits& traits, double y) {
  const int side = (y >= traits.mean.upper) - (y <= traits.mean.lower);
  return traits.decreasing ? -side : side;
}

/// A direction separates the data if it makes no margin negative and some positive. A margin is the
/// move of one class's η less another's, and class 0 has η = 0. This calls `use(gains, loses)` with
/// the two classes of each of a row's margins. A y between the limits has one of either sign, so
/// that its row must not move at all.
template <class Use> void for_each_margin(const FamilyTraits& traits, double y, Use use) {
  if (traits.predictors > 1) {
    const int label = y > 0 && y <= traits.predictors ? static_cast<int>(y) : 0;
    for (int other = 0; other <= traits.predictors; ++other)
      if (other != label) use(label, other);
    return;
  }
  const int side = endless_side(traits, y);
  if (side >= 0) use(1, 0);
  if (side <= 0) use(0, 1);
}

} // namespace slsfast::detail
