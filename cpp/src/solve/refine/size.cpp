#include "solve/refine/size.hpp"

#include <cmath>
#include <utility>

#include "pass/table.hpp"
#include "solve/refine/refine.hpp"

namespace slsfast::detail {
namespace {

/// Rows that give a first size within a few percent.
constexpr Index kSizeSampleRows = 20000;
constexpr int kMostSizeRounds = 60;
/// A step of the size is too small to matter at this share of `tol`, or on a small problem at this
/// many standard errors. It changes the deviance in the first order, so it is never free.
constexpr double kSizeShare = 0.5, kSizePrecision = 1e-5;

struct SizeStep {
  double reciprocal; ///< The next 1/size.
  double distance;   ///< To it, in standard errors.
};

/// Newton's step for a = 1/size, within a factor of ten. Only a = 0 is reached in one.
SizeStep size_step(double a, const std::vector<double>& scores, const Totals& totals) {
  const double score = scores[total::size_score];
  const double information = (score - scores[total::other_size_score]) / (beside(a, totals) - a);
  if (a == 0.0 && score <= 0.0) return {0.0, 0.0};
  const double usual = a > 0.0 ? a : totals.weight / totals.response;
  // Where the extra variance is under a tenth of Poisson's, a step down tries a = 0 itself.
  const bool near_poisson = a * totals.response < 0.1 * totals.weight;
  if (!(information > 0.0))
    return {score > 0.0 ? 4 * usual : near_poisson ? 0.0 : a / 4, kInfinity};
  const double step = score / information;
  const double distance =
      std::abs(step) * std::sqrt(information * std::max(1.0, totals.count / totals.weight));

  if (a + step <= 0.0) return {near_poisson ? 0.0 : a / 10, distance};
  // From far below, the score falls ever more slowly, so that Newton's step is about half enough.
  return {std::min(a + step * (step > 0.1 * a && a > 0.0 ? 2 : 1), a > 0.0 ? 10 * a : kInfinity),
          distance};
}

} // namespace

void start_size(Problem& problem, const Vector& coef) {
  const Table scores =
      problem.data.sample(kSizeSampleRows, problem.options.random_state).project({to_list(coef)});
  double a = 1.0;
  for (int round = 0; round < kMostSizeRounds; ++round) {
    Request request{Job::size, {0.0, 1.0}};
    request.size = 1 / a;
    request.ceiling = beside(a, problem.totals);
    const SizeStep step = size_step(a, scores.run({request})[0].totals, problem.totals);
    if (!std::isfinite(step.reciprocal) || step.reciprocal > 1e6) break;
    a = step.reciprocal;
    if (step.distance < 0.3) break;
  }
  problem.set_size(1 / a);
}

Outcome refine_with_size(Problem& problem, StepSolver& solver, Point& point) {
  const double enough = problem.small() ? std::min(kSizePrecision, problem.options.tol)
                                        : kSizeShare * problem.options.tol;
  for (int round = 0, iterations = 0;; ++round) {
    Outcome outcome = refine(problem, solver, point, round > 0);
    outcome.iterations = iterations += outcome.iterations;
    const SizeStep step = size_step(1 / problem.family_size, point.size_scores, problem.totals);
    const bool usable = outcome.converged() || outcome.reason == StopReason::separated;
    const bool done = step.distance <= enough && (round > 0 || !problem.small());
    if (done || !usable || round == kMostSizeRounds || iterations >= problem.max_iter()) {
      if (!done && outcome.converged()) outcome.reason = StopReason::iterations;
      outcome.distance = std::hypot(*outcome.distance, step.distance);
      problem.totals.saturated = Totals(problem.run({{Job::totals}})[0]).saturated;
      return outcome;
    }
    for (const Index j : std::exchange(problem.frozen, {})) problem.fixed[j] = false;
    problem.set_size(1 / step.reciprocal);
    solver.problem_changed();
    point = solver.evaluate(outcome.coef);
    solver.move_to(point, false);
    ++iterations;
  }
}

} // namespace slsfast::detail
