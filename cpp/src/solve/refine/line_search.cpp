#include "solve/refine/line_search.hpp"

#include <algorithm>
#include <cmath>

#include "family/tails.hpp"
#include "solve/refine/convergence.hpp"

namespace slsfast::detail {
namespace {

constexpr int kMostTrials = 60;
/// A Newton step on an exponential leaves 1/e of the slope, and one on a parabola leaves none.
constexpr double kSteepEnd = 0.33;
/// Halving mends an ordinary overshoot within this many trials. Beyond them, the step has met a
/// wall that the Hessian did not see, such as a saturated outlier's, and may be 1e15 too long.
constexpr int kPlainTrials = 2;
/// The lengths in one survey.
constexpr int kSurveyed = 8;

double rounding(const Problem& problem, const Point& point) {
  return 1e-12 * std::abs(problem.objective(point)) + 16 * kEpsilon * magnitude(problem, point);
}

/// The last of the lengths first·factor, first·factor², … at which the objective is no higher than
/// at the start and still falls; `first` if there is none.
double last_falling(const Problem& problem, const Survey& survey, const Point& from,
                    const Vector& direction, double slope, double first, double factor) {
  std::vector<Vector> coefs;
  for (int k = 1; k <= kSurveyed; ++k)
    coefs.push_back(after_step(problem, from.coef, first * std::pow(factor, k) * direction));
  const double highest = problem.objective(from) + rounding(problem, from);
  const Vector gradient = problem.gradient(from);
  for (const Point& point : survey(coefs)) {
    if (!point.finite() || problem.objective(point) > highest) break;
    if (!(slope + (problem.gradient(point) - gradient).dot(direction) < 0.0)) break;
    first *= factor;
  }
  return first;
}

} // namespace

Vector after_step(const Problem& problem, const Vector& coef, const Vector& step) {
  const Kinks& kinks = problem.penalty.kinks;
  Vector to = kinks.clamped(coef + step);
  for (Index j = 0; j < kinks.lower.size(); ++j)
    for (const double bound : {kinks.lower[j], kinks.upper[j]})
      if (step[j] == bound - coef[j]) to[j] = bound;
  return to;
}

std::optional<Point> LineSearch::operator()(const Problem& problem, const Evaluate& evaluate,
                                            const Point& from, const Vector& direction,
                                            double slope) {
  if (!(slope < 0.0) || !direction.allFinite()) return std::nullopt;
  const double objective = problem.objective(from), noise = rounding(problem, from);

  // Far in a linear tail the curvature vanishes, and a step can be 1e60 too long for halving to
  // mend. No useful one promises to gain more than the whole objective.
  const double longest = (std::abs(objective) + std::abs(from.curvature)) / -slope;

  const Vector gradient = problem.gradient(from);
  for (int trial = 0; trial < kMostTrials; ++trial) {
    if (trial == 1 && longest > 0.0) length = std::min(length, longest);
    if (trial == kPlainTrials && survey) { // to within a factor of 100, then 1.8, then 1.07
      length *= 1e-18;
      for (const double factor : {100.0, 1.78, 1.075})
        length = last_falling(problem, survey, from, direction, slope, length, factor);
    }
    const Vector coef = after_step(problem, from.coef, length * direction);
    if (coef == from.coef) break;
    Point point = evaluate(coef);
    if (!point.finite()) { // an overflow is far off, but the edge of a link's domain may be near
      length *= is_restricted(problem.traits) && trial < 8 ? 0.5 : trial < 3 ? 0.1 : 1e-3;
      continue;
    }
    const double change = problem.objective(point) - objective;
    const double end_slope = slope + (problem.gradient(point) - gradient).dot(direction);
    fell_short = trial == 0 && end_slope < kSteepEnd * slope;
    if (change <= sufficient * length * slope) return point;
    // Where rounding hides the change, the slopes at both ends still tell: the same rule, by the
    // trapezoid.
    if (change <= noise && 0.5 * (slope + end_slope) <= sufficient * slope) return point;
    const double parabola = 0.5 * slope * length / (slope * length - change);
    length *= std::clamp(std::isfinite(parabola) ? parabola : 0.1, 0.1, 0.5);
  }
  return std::nullopt;
}

double stretch(const Problem& problem, const Survey& survey, const Point& from,
               const Vector& direction, double slope) {
  return last_falling(problem, survey, from, direction, slope, 1.0, 1.8);
}

} // namespace slsfast::detail
