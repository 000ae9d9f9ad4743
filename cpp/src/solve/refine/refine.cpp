#include "solve/refine/refine.hpp"

#include <algorithm>
#include <utility>

#include "errors.hpp"
#include "solve/refine/line_search.hpp"
#include "solve/refine/stopping.hpp"

namespace slsfast::detail {
namespace {

/// In standard errors. Where Newton's method converges quadratically, the free step squares it.
double full_precision(const Problem& problem) {
  const bool quadratic = problem.traits.convex && !problem.traits.linear && !problem.penalty.any();
  return quadratic ? 1e-5 : 1e-9;
}

/// The last step needs no pass: the quadratic model says what it gains.
void take_free_step(Problem& problem, const Point& point, const Step& step, Outcome& outcome) {
  const double square = step.decrement * step.decrement;
  const double objective = problem.objective(point) + step.slope + 0.5 * square;
  outcome.coef += step.direction;
  outcome.loss = objective - problem.penalty.value(outcome.coef);
  if (point.loss >= 0.0) outcome.loss = std::max(outcome.loss, 0.0);
  if (problem.traits.linear && problem.traits.estimates_dispersion)
    outcome.pearson = 2 * outcome.loss;
  problem.trace.back() = {outcome.coef, problem.clock.seconds(), objective};
}

/// One step. After one that was `shortened`, a dear Hessian waits until the point is accepted.
std::optional<Point> advance(Problem& problem, Curvature& curvature, const Point& from,
                             const Step& step, bool& shortened) {
  const Extras extras = curvature.request(from.curvature);
  const bool waits = shortened && !problem.cheap(extras.matrix);
  LineSearch search;
  std::optional<Point> next =
      search(problem, from, step.direction, step.slope, waits ? Extras() : extras);
  if (!next) return next;
  shortened = search.length < 1.0;
  if (extras.matrix.weighting != Weighting::none && next->hessian.size() == 0)
    next = problem.evaluate(next->coef, extras);
  curvature.update(*next, &from);
  if (shortened) curvature.setback();
  return next;
}

} // namespace

Point first_point(Problem& problem, Curvature& curvature, const Vector& start, bool cautious) {
  const Extras extras = curvature.request(problem.null_model().curvature);
  Point point = problem.evaluate(start, extras);
  const double null_loss = problem.null_model().loss;
  const bool worse = problem.objective(point) > null_loss + 1e-9 * std::abs(null_loss);
  if (!point.finite() || (cautious && worse && start != problem.null_coef()))
    point = problem.evaluate(problem.null_coef(), extras);
  if (!point.finite())
    refuse("The loss overflows even for the null model. Check the scale of y and of the offset.");
  curvature.update(point, nullptr);
  return point;
}

Outcome refine(Problem& problem, Curvature& curvature, Point& point, bool polish) {
  Referee referee(problem);
  Outcome outcome;
  double previous = kInfinity;
  bool shortened = false;
  problem.record(point);
  for (;;) {
    const Step step = curvature.step(point);
    const double ratio = step.decrement / previous;
    const Verdict verdict = referee.judge(point, step, curvature, ratio > 0.3 || ratio == 0.0);
    const double distance = standard_errors(problem, point, step.decrement);
    outcome.coef = point.coef;
    outcome.loss = point.loss;
    outcome.pearson = point.pearson;
    outcome.distance = distance;
    outcome.converged = verdict == Verdict::converged;

    const bool at_floor = curvature.exact() && step.decrement <= rounding_floor(problem, point);
    const bool polishing =
        polish && problem.small() && distance > full_precision(problem) && ratio < 0.7;
    bool done = verdict == Verdict::separated || verdict == Verdict::singular ||
                (outcome.converged && !polishing) || (at_floor && ratio > 0.7) ||
                (at_floor && outcome.converged) || outcome.iterations == problem.max_iter();
    if (!done) {
      curvature.plan(ratio, problem.options.tol / distance);
      if (verdict == Verdict::unsettled && !curvature.fresh()) curvature.renew();
      std::optional<Point> next = advance(problem, curvature, point, step, shortened);
      if (next) {
        point = std::move(*next);
        previous = step.decrement;
      } else if (curvature.exact()) {
        done = true;
      } else { // the Hessian may be to blame
        curvature.demand_exact();
        point = problem.evaluate(point.coef, curvature.request(point.curvature));
        curvature.update(point, nullptr);
        previous = kInfinity;
      }
    }
    if (done) {
      if (outcome.converged)
        take_free_step(problem, point, step, outcome);
      else
        outcome.separated = referee.separated();
      return outcome;
    }
    ++outcome.iterations;
    problem.record(point);
  }
}

Outcome newton(Problem& problem, const Vector& start, bool polish) {
  Curvature curvature(problem, true);
  Point point = first_point(problem, curvature, start, false);
  return refine(problem, curvature, point, polish);
}

} // namespace slsfast::detail
