#include "solve/dense/schedule.hpp"

#include <algorithm>
#include <cmath>

namespace slsfast::detail {
namespace {

/// With fewer rows a column, a sample's Hessian is off by over half in some direction: its error is
/// about 2·√(columns/rows).
constexpr Index kFewestRowsPerColumn = 16;
/// A sampled row costs as much as reading ten to thirty, so a sample of one row in this many costs
/// about a third of a pass. It is larger only to have the next two figures' rows for each column,
/// with which a step leaves about a twentieth of the distance.
constexpr Index kRowsPerSampledRow = 60, kRowsPerColumn = 300, kRowsPerCurvedColumn = 600;
/// With this many, two steps take any start to the optimum, and more rows would only cost time.
constexpr Index kAmpleRowsPerColumn = 6000;
/// The same limit as kMostSampledColumns for multinomial, whose whole Hessians are far dearer.
constexpr Index kMostSampledCoefficients = 2500;
/// A sample drawn far from the optimum may suit the next point badly. After two, Hessians take
/// over.
constexpr int kMostSamples = 2;
/// An estimate has this many rows a column, unless the first price, in passes, buys more or the
/// second does not buy as many. Its second one is bought too, and the two are averaged.
constexpr double kEstimateRowsPerColumn = 160, kLeastEstimatePrice = 0.15, kMostEstimatePrice = 0.7;
constexpr double kFewestEstimateRowsPerColumn = 12, kMostEstimateRowsPerColumn = 2e4;
/// Scoring every row for the draw takes about half a pass, and a drawn row as long as this many.
constexpr double kDrawPrice = 0.5, kSampledRowPrice = 25;
/// Where a whole Hessian costs more passes than this, up to this many estimates are averaged first.
constexpr double kDearHessian = 3;
constexpr int kMostEstimates = 5;
/// Within this factor of the tolerance, the curvature has all but stopped changing.
constexpr double kNear = 1e-2;
/// A sample with less noise would not be bettered by another.
constexpr double kNoisy = 0.3;
/// A step that leaves more of the decrement has failed.
constexpr double kSlow = 0.45;
/// Steps that one sample, or one Hessian, may serve.
constexpr int kOldestSample = 8, kOldestHessian = 12;

/// The passes that it takes to shrink the decrement by `remaining`, at `rate` a pass.
double passes_at(double rate, double remaining) {
  return rate > kSlow ? kInfinity : std::max(0.0, std::ceil(std::log(remaining) / std::log(rate)));
}

bool outlasts_sample(const Counts& counts) {
  // A step leaves about half the noise. Once the path is straight, the last step says so better.
  const double seen = counts.curved ? 0.0 : counts.progress.ratio;
  const double rate = std::max({counts.noise / 2, seen, 1e-3});
  // A whole Hessian needs the pass that brings it, usually one more, and a share of one to be
  // factored.
  return passes_at(rate, counts.progress.remaining) > 2.25 + counts.price || counts.setbacks > 1 ||
         counts.age >= kOldestSample;
}

/// Whether the last step gained much less than the noise of what is held can explain.
bool bends(const Counts& counts) {
  return counts.setbacks > 0 || counts.progress.ratio > std::max(counts.noise, kSlow / 2);
}

bool outlasts_hessian(const Counts& counts) {
  if (counts.linear) return counts.age >= kOldestHessian;
  const bool fresh = counts.age == 0;
  // Where no step has been seen yet, these are the ratios of an ordinary fit.
  const double ratio = counts.progress.ratio > 0.0 ? counts.progress.ratio : fresh ? 0.3 : 0.1;
  // After a fresh Hessian the next step converges quadratically, and later ones at about that rate.
  const double next = fresh ? ratio * ratio : ratio, rate = fresh ? 2 * next : next;
  const double remaining = counts.progress.remaining;
  const double passes = next <= remaining ? 0.0 : passes_at(rate, remaining / next);
  return passes > 1 + counts.price || counts.setbacks > 0 || counts.age >= kOldestHessian ||
         counts.curved;
}

} // namespace

Purchase schedule(const Counts& counts) {
  const bool may_draw = counts.can_sample && counts.samples < kMostSamples;
  if (counts.price == 0.0) // a sample is then good only for following the curvature as it changes
    return may_draw && counts.samples == 0 && counts.curved ? Purchase::sample_and_hessian
                                                            : Purchase::hessian;
  switch (counts.held) {
  case Held::nothing:
    if (counts.can_estimate && !counts.curved) return Purchase::estimate;
    return may_draw && (counts.curved || counts.price > counts.sample_price) ? Purchase::sample
                                                                             : Purchase::hessian;
  case Held::estimate: // it takes two to tell the noise
    if (counts.estimates == 1 && counts.setbacks == 0) return Purchase::estimate;
    if (counts.trusted && !outlasts_sample(counts)) return Purchase::nothing;
    if (counts.can_estimate && counts.price > kDearHessian && counts.estimates < kMostEstimates &&
        counts.noise > kNoisy && counts.setbacks <= 1)
      return Purchase::estimate;
    // Far from the optimum, estimates may fail because the curvature changes.
    if (!may_draw || counts.linear || counts.progress.remaining > kNear ||
        (counts.trusted && !bends(counts)))
      return Purchase::hessian;
    return counts.price < 2 ? Purchase::sample_and_hessian : Purchase::sample;
  case Held::sample:
    if (counts.trusted && !outlasts_sample(counts)) return Purchase::nothing;
    if (!may_draw || !counts.curved || counts.noise < kNoisy) return Purchase::hessian;
    return counts.price < 2 ? Purchase::sample_and_hessian : Purchase::sample;
  default:
    // Newton's steps crawl where the curvature changes fast, and a sample can follow that.
    if (may_draw && counts.samples == 0 && !counts.linear &&
        (counts.setbacks > 0 || counts.progress.ratio > kSlow))
      return Purchase::sample_and_hessian;
    return !counts.trusted || outlasts_hessian(counts) ? Purchase::hessian : Purchase::nothing;
  }
}

Index sample_rows(Index rows, Index limit, Index side, Index coefficients, bool curved) {
  const Index affordable = std::min(rows / kRowsPerSampledRow, kAmpleRowsPerColumn * side);
  const Index needed = (curved ? kRowsPerCurvedColumn : kRowsPerColumn) * coefficients;
  const Index wanted = std::min({rows, limit, std::max(affordable, needed)});
  return wanted < kFewestRowsPerColumn * side || side > kMostSampledColumns ||
                 coefficients > kMostSampledCoefficients
             ? 0
             : wanted;
}

double sample_price(double share) { return kDrawPrice + kSampledRowPrice * share; }

double estimate_size(Index rows, Index side, double price) {
  const double in_a_pass = static_cast<double>(rows) / price, columns = static_cast<double>(side);
  const double affordable =
      std::clamp(kEstimateRowsPerColumn * columns, kLeastEstimatePrice * in_a_pass,
                 kMostEstimatePrice * in_a_pass);
  const double size = std::clamp(affordable, kFewestEstimateRowsPerColumn * columns,
                                 kMostEstimateRowsPerColumn * columns);
  return 2 * size < static_cast<double>(rows) ? size : 0.0;
}

} // namespace slsfast::detail
