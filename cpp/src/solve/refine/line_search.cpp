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
/// In steps. Together they cross the whole range in which an exponential matters.
constexpr double kStrides[] = {2, 6, 18, 54};

double rounding(const Problem& problem, const Point& point) {
  return 1e-12 * std::abs(problem.objective(point)) + 16 * kEpsilon * magnitude(problem, point);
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

Point stretch(const Problem& problem, const Evaluate& evaluate, Point point,
              const Vector& direction) {
  for (const double stride : kStrides) {
    Point further = evaluate(point.coef + stride * direction);
    const double change =
        further.finite() ? problem.objective(further) - problem.objective(point) : kInfinity;
    const double noise = rounding(problem, point);
    const bool falling = change <= noise && problem.gradient(further).dot(direction) < 0.0;
    if (!falling && !(change < -noise)) return evaluate(point.coef);
    point = std::move(further);
    if (!falling) break;
  }
  return point;
}

} // namespace slsfast::detail
