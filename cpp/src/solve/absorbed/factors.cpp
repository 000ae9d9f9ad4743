#include "solve/absorbed/factors.hpp"

#include <algorithm>
#include <limits>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

/// Rows and levels are numbered in 32 bits, which halves the memory that the solver sweeps.
constexpr Index kMostNumbered = std::numeric_limits<std::int32_t>::max();

Index count_levels(CodeView codes, Index which, Index rows) {
  if (!codes.data && codes.size != 0) refuse("Absorbed factor ", which, "'s data pointer is null.");
  if (codes.size != rows)
    refuse("Absorbed factor ", which, " has ", codes.size, " values, but X has ", rows, " rows.");
  std::int32_t least = 0, largest = -1;
  for (Index i = 0; i < rows; ++i) {
    least = std::min(least, codes.data[i]);
    largest = std::max(largest, codes.data[i]);
  }
  if (least < 0)
    refuse("Absorbed factor ", which, " must number its levels from 0, but is ", least, " at row ",
           std::find(codes.data, codes.data + rows, least) - codes.data, ".");
  return Index{largest} + 1;
}

} // namespace

Factors::Factors(const std::vector<CodeView>& codes, Index rows) : rows_(rows) {
  if (rows > kMostNumbered)
    refuse("absorb takes at most ", kMostNumbered, " rows, but X has ", rows, ".");
  for (const CodeView& one : codes) {
    factors_.push_back({one.data, count_levels(one, count(), rows), 0});
    if (factors_.back().levels > largest().levels) largest_ = count() - 1;
  }
  levels_ = largest().levels;
  for (AbsorbedFactor& factor : factors_) {
    if (&factor == &largest()) continue;
    factor.start = levels_;
    levels_ += factor.levels;
  }
  if (levels_ > kMostNumbered)
    refuse("The absorbed factors have ", levels_, " levels, but the limit is ", kMostNumbered, ".");
}

void Factors::add_effects(const double* effects, Index first, Index rows, double* eta) const {
  for (const AbsorbedFactor& factor : factors_) {
    const std::int32_t* codes = factor.codes + first;
    const double* own = effects + factor.start;
    for (Index i = 0; i < rows; ++i) eta[i] += own[codes[i]];
  }
}

} // namespace slsfast::detail
