#include "solve/boundary/boundary.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "family/barrier.hpp"
#include "family/tails.hpp"
#include "pass/table.hpp"
#include "solve/dense/hessian.hpp"
#include "solve/dense/quadratic.hpp"
#include "solve/refine/line_search.hpp"

namespace slsfast::detail {
namespace {

/// The start is moved this share of the way to the null model, to be clear of the edge.
constexpr double kRetreat = 0.1;
/// The first barrier is this share of the mean loss, and each of the others a tenth of the last.
/// Each row on the edge then costs about the last one's height, a billionth of the mean loss.
constexpr double kFirstHeight = 0.1, kLowering = 0.1;
constexpr int kBarriers = 9;
/// A fit that is worse by under this share is still preferred, because it is clear of the edge.
constexpr double kTie = 1e-8;
/// A step that lands on an optimum leaves less than this share of the decrement.
constexpr double kLanded = 0.1;
/// A barrier takes about four steps. This bounds the time if one does not settle.
constexpr int kMostBarrierSteps = 20;

/// The point at `coef` and Newton's step from it, which has no direction if either is not finite.
std::pair<Point, Step> newton_step(const Problem& problem, const Table& rows, const Vector& coef) {
  const Sums sums = std::move(rows.run({{Job::loss, to_list(coef), {Weighting::observed}}})[0]);
  const Point point = Problem::point(coef, sums);
  Matrix hessian = assemble(problem, sums.matrix.data());
  if (!point.finite() || !hessian.allFinite()) return {point, Step{}};
  return {point, DenseQuadratic(problem, std::move(hessian), false, point.curvature).step(point)};
}

/// Goes to the minimum of the objective on these rows, until less than `enough` is left to gain.
Vector descend(const Problem& problem, const Table& rows, Vector coef, double enough) {
  const Evaluate evaluate = [&](const Vector& at) {
    return Problem::point(at, rows.run({{Job::loss, to_list(at)}})[0]);
  };
  for (int steps = 0; steps < kMostBarrierSteps; ++steps) {
    const auto [point, step] = newton_step(problem, rows, coef);
    if (!(step.decrement * step.decrement > enough)) break;
    const auto next = LineSearch{}(problem, evaluate, point, step.direction, step.slope);
    if (!next) break;
    coef = next->coef;
  }
  return coef;
}

/// With no barrier, a whole step lands on an optimum that is inside, and otherwise crosses the
/// edge.
Slide land_inside(const Problem& problem, const Table& rows, const Vector& coef) {
  const Step step = newton_step(problem, rows, coef).second;
  if (!(step.decrement > 0.0)) return {coef, false};
  const Vector next = after_step(problem, coef, step.direction);
  const auto [point, further] = newton_step(problem, rows, next);
  if (!point.finite()) return {coef, true};
  return {further.decrement < kLanded * step.decrement ? next : coef, false};
}

} // namespace

bool can_slide(const Problem& problem) {
  return is_restricted(problem.traits) && dynamic_cast<const Table*>(&problem.data);
}

std::optional<Slide> slide_along_edge(Problem& problem, const Outcome& stopped) {
  const auto* table = &dynamic_cast<const Table&>(problem.data);
  const auto sized =
      problem.family_size > 0.0
          ? make_family("negative_binomial", problem.family_size, problem.traits.link)
          : nullptr;
  const Family& family = sized ? *sized : table->family();
  const double reach = problem.usual_gap();
  double height = kFirstHeight * stopped.loss / problem.totals.weight;
  if (!(reach > 0.0 && std::isfinite(reach) && height > 0.0)) return std::nullopt;

  Vector coef = stopped.coef + kRetreat * (problem.null_coef() - stopped.coef);
  if (!problem.evaluate(coef).finite()) coef = stopped.coef;
  for (int round = 0; round < kBarriers; ++round, height *= kLowering) {
    const Barrier barrier(family, height, reach);
    const double enough = height * problem.totals.weight / problem.totals.count;
    coef = descend(problem, table->with_family(barrier), std::move(coef), enough);
  }
  const Barrier none(family, 0.0, reach);
  const Slide slide = land_inside(problem, table->with_family(none), coef);
  const Point found = problem.evaluate(slide.coef);
  const double before = stopped.loss + problem.penalty.value(stopped.coef);
  if (!found.finite() || !(problem.objective(found) < before * (1.0 + kTie))) return std::nullopt;
  return slide;
}

} // namespace slsfast::detail
