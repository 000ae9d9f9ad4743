// The absorbed factors of a fit, and the place of each level in the vector of all their effects.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "memory.hpp"
#include "pass/context.hpp"
#include "solve/absorbed/widths.hpp"

namespace slsfast::detail {

/// Room for a value for each of many rows. The values are not set.
template <class T> Unset<T> unset(Index size) {
  Unset<T> values(size);
  prefer_huge_pages(values.data(), values.size() * sizeof(T));
  return values;
}

struct AbsorbedFactor {
  const std::int32_t* codes;
  Index levels; ///< One more than the largest code. Some of them may have no rows.
  Index start;  ///< The place of level 0 among all the effects.
};

/// The factors in the caller's order. Among the effects, those of the largest factor come first.
class Factors {
public:
  /// Refuses negative codes, and a number of codes other than `rows`.
  Factors(const std::vector<CodeView>& codes, Index rows, Context& context);

  auto begin() const { return factors_.begin(); }
  auto end() const { return factors_.end(); }
  const AbsorbedFactor& operator[](Index which) const { return factors_[which]; }
  const AbsorbedFactor& largest() const { return factors_[largest_]; }
  Index count() const { return static_cast<Index>(factors_.size()); }
  Index rows() const { return rows_; }
  Index levels() const { return levels_; }

  /// Add each row's effects to `eta`, for the rows from `first` on.
  void add_effects(const double* effects, Index first, Index rows, double* eta) const;

  /// Call `work(for_each_place)`, where `for_each_place(i, use)` calls `use(place)` with the place
  /// of each of row `first + i`'s levels.
  template <class Work> void with_places(Index first, Work work) const {
    with_width(count(), [&](auto width) {
      constexpr int size = kSizeOf<decltype(width)>;
      const auto walk = [&](auto factors) {
        work([=](Index i, auto use) {
          for (Index f = 0; f < width; ++f) use(factors[f].start + factors[f].codes[first + i]);
        });
      };
      if constexpr (size == Eigen::Dynamic) {
        walk(factors_.data());
      } else { // A local copy can stay in registers.
        std::array<AbsorbedFactor, size> factors;
        std::copy_n(factors_.data(), size, factors.data());
        walk(factors);
      }
    });
  }

private:
  std::vector<AbsorbedFactor> factors_;
  Index rows_, levels_ = 0, largest_ = 0;
};

} // namespace slsfast::detail
