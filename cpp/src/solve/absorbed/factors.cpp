#include "solve/absorbed/factors.hpp"

#include <algorithm>
#include <limits>

#include "errors.hpp"
#include "memory.hpp"

namespace slsfast::detail {
namespace {

/// Rows and levels are numbered in 32 bits, which halves the memory that the solver sweeps.
constexpr Index kMostNumbered = std::numeric_limits<std::int32_t>::max();

Index count_levels(CodeView codes, Index which, Index rows, Context& context) {
  if (!codes.data && codes.size != 0) refuse("Absorbed factor ", which, "'s data pointer is null.");
  if (codes.size != rows)
    refuse("Absorbed factor ", which, " has ", codes.size, " values, but X has ", rows, " rows.");
  if (rows == 0) return 0;
  Eigen::Array2Xi extremes(2, (rows - 1) / kSweep + 1);
  context.for_runs(rows, kSweep, [&](Index first, Index count) {
    const auto run = Eigen::ArrayXi::Map(codes.data + first, count);
    extremes.col(first / kSweep) << run.minCoeff(), run.maxCoeff();
  });
  const std::int32_t least = extremes.minCoeff(), largest = extremes.maxCoeff();
  if (least < 0)
    refuse("Absorbed factor ", which, " must number its levels from 0, but is ", least, " at row ",
           std::find(codes.data, codes.data + rows, least) - codes.data, ".");
  return Index{largest} + 1;
}

} // namespace

Factors::Factors(const std::vector<CodeView>& codes, Index rows, Context& context) : rows_(rows) {
  if (rows > kMostNumbered)
    refuse("absorb takes at most ", kMostNumbered, " rows, but X has ", rows, ".");
  for (const CodeView& one : codes) {
    factors_.push_back({one.data, count_levels(one, count(), rows, context), 0});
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
  with_places(first, [=](auto for_each_place) {
    for (Index i = 0; i < rows; ++i) {
      double sum = eta[i];
      for_each_place(i, [&](Index place) { sum += effects[place]; });
      eta[i] = sum;
    }
  });
}

} // namespace slsfast::detail
