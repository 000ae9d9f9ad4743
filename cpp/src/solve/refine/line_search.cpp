#include "solve/refine/line_search.hpp"

#include <algorithm>
#include <cmath>

#include "solve/refine/stopping.hpp"

namespace slsfast::detail {

std::optional<Point> LineSearch::operator()(Problem& problem, const Point& from,
                                            const Vector& direction, double slope, Extras extras) {
  if (!(slope < 0.0) || !direction.allFinite()) return std::nullopt;
  const double objective = problem.objective(from);
  const double noise = 1e-12 * std::abs(objective) + 16 * kEpsilon * magnitude(problem, from);

  // Far in a linear tail the curvature vanishes, and a step can be 1e60 too long for halving to
  // mend. No useful one promises to gain more than the whole objective.
  const double longest = (std::abs(objective) + std::abs(from.curvature)) / -slope;

  const Vector gradient = problem.gradient(from);
  for (int trial = 0; trial < 60; ++trial) {
    if (trial == 1 && longest > 0.0) length = std::min(length, longest);
    const Vector coef = from.coef + length * direction;
    if (coef == from.coef) break;
    Point point = problem.evaluate(coef, extras);
    if (!problem.cheap(extras.matrix)) extras.matrix = {};
    if (!point.finite()) {
      length *= trial < 3 ? 0.1 : 1e-3;
      continue;
    }
    const double change = problem.objective(point) - objective;
    if (change <= sufficient * length * slope) return point;
    // Where rounding hides the change, the slopes at both ends still tell: the same rule, by the
    // trapezoid.
    const double end_slope = slope + (problem.gradient(point) - gradient).dot(direction);
    if (change <= noise && 0.5 * (slope + end_slope) <= sufficient * slope) return point;
    const double parabola = 0.5 * slope * length / (slope * length - change);
    length *= std::clamp(std::isfinite(parabola) ? parabola : 0.1, 0.1, 0.5);
  }
  return std::nullopt;
}

} // namespace slsfast::detail
