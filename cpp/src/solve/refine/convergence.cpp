#include "solve/refine/convergence.hpp"

#include <algorithm>
#include <cmath>

namespace slsfast::detail {
namespace {

/// The default tolerance. A decrement that is all rounding counts as this many standard errors.
constexpr double kUsualTol = 0.01;
/// A step that leaves more of the decrement has stopped gaining. Separation leaves e^−½, or 0.61.
constexpr double kNoGain = 0.7;
/// In standard errors. Where Newton's method converges quadratically, the last step squares it.
constexpr double kQuadraticPrecision = 1e-5, kLinearPrecision = 1e-9;
/// Pearson's statistic is near twice the loss, but in a poor fit it can be astronomically larger.
constexpr double kMostPearsonPerLoss = 200;

/// Each step leaves the error more along the directions that the Hessian gets most wrong, so the
/// next one is taken to leave up to this many times the share that the last one did.
constexpr double kRatioMargin = 3.0;
/// Steps that shrink by less than this share, or that grow, count as shrinking by it.
constexpr double kLeastShrinkage = 0.01;

double rounding_floor(const Problem& problem, const Point& point) {
  return 4 * kEpsilon * std::sqrt(magnitude(problem, point));
}

} // namespace

double magnitude(const Problem& problem, const Point& point) {
  const Totals& totals = problem.totals;
  const Geometry& geometry = problem.geometry;
  const Vector& squares = geometry.felt.size() > 0 ? geometry.felt : geometry.squares;
  double mean = 0.0;
  for (Index at = 0; at < problem.size(); at += problem.side)
    mean += squares.dot(point.coef.segment(at, problem.side).cwiseAbs2());
  mean /= problem.geometry.weight;
  // Under most links η has no units, and errors in the mean are relative.
  const FamilyTraits& traits = problem.traits;
  const bool has_units = (traits.linear && traits.estimates_dispersion) ||
                         traits.domain.lower == 0.0 || traits.decreasing;
  if (!has_units) mean += 1.0;
  if (totals.has_offset())
    mean += std::pow(std::max(totals.offsets.upper, -totals.offsets.lower), 2);
  return std::abs(point.curvature) * mean + point.own_square;
}

double standard_error(const Problem& problem, const Point& point) {
  // Small weights or a tiny y make the usual standard errors huge, and must not loosen the fit. So
  // the dispersion is the smaller of the family's own and Pearson's statistic for each row.
  const Totals& totals = problem.totals;
  const bool estimated = problem.traits.estimates_dispersion;
  const double pearson = estimated && point.loss > 0.0
                             ? std::min(point.pearson, kMostPearsonPerLoss * point.loss)
                             : point.pearson;
  const double unit =
      std::sqrt(std::min(estimated ? pearson / totals.weight : 1.0, pearson / totals.count));
  const double floor = rounding_floor(problem, point);
  const bool exact_fit = point.pearson <= 16 * floor * floor;
  return std::max({unit, floor / (exact_fit ? problem.options.tol : kUsualTol), 1e-300});
}

Reading read(const Problem& problem, const Point& point, const Step& step, double last_decrement) {
  const double ratio = step.decrement / last_decrement;
  const bool at_floor = step.decrement <= rounding_floor(problem, point);
  double left = std::min(1.0, std::max(step.left, kRatioMargin * ratio));
  // Steps by the expected information shrink only geometrically, and all those to come add up.
  if (!problem.traits.convex && !at_floor)
    left = std::max(left, ratio / std::max(1.0 - ratio, kLeastShrinkage));
  return {step.decrement / standard_error(problem, point), left, ratio, step.trusted, at_floor};
}

Convergence Convergence::of(const Problem& problem, bool polish) {
  const bool quadratic = problem.traits.convex && !problem.traits.linear && !problem.penalty.any();
  const double precision = quadratic ? kQuadraticPrecision : kLinearPrecision;
  return {problem.options.tol, polish && problem.small() ? precision : kInfinity};
}

Verdict Convergence::judge(const Reading& reading) const {
  if (!reading.trusted) return Verdict::far;
  const bool gaining = reading.ratio < kNoGain;
  if (!(reading.distance * reading.left <= tol_))
    return reading.at_floor && !gaining ? Verdict::stuck : Verdict::far;
  return reading.distance > precision_ && gaining && !reading.at_floor ? Verdict::polishing
                                                                       : Verdict::close;
}

} // namespace slsfast::detail
