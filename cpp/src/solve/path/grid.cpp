#include "solve/path/grid.hpp"

#include <algorithm>
#include <cmath>

#include "errors.hpp"
#include "solve/refine/refine.hpp"
#include "solve/solvers.hpp"

namespace slsfast::detail {
namespace {

/// A ridge never makes a coefficient 0, so its grid starts where this ℓ1 share would.
constexpr double kLeastL1Ratio = 1e-3;
/// The grid starts this share above the first kink, beyond the error of the gradient there: that of
/// rounding at the null model, and that of a fit of the free columns.
constexpr double kRoundingMargin = 1e-9, kFittedMargin = 1e-6;
/// In standard errors, for that fit.
constexpr double kFreeTol = 1e-6;

/// The optimum under an infinite penalty: the free coefficients are fitted, and the others are as
/// near 0 as their bounds allow.
Outcome fit_free_columns(const Problem& whole) {
  Options options = whole.options;
  options.method = Method::automatic;
  options.tol = kFreeTol;
  options.max_iter.reset();
  options.subsample.reset();
  options.scale_rule.reset();
  Problem problem(whole.data, options);
  problem.deviations = whole.deviations;
  problem.fixed = either(whole.fixed, whole.penalty.shrunk(whole.size()));
  const auto solver = choose_solvers(problem, LeastSquares::Use::start)->step_solver();
  Point point = first_point(problem, *solver, problem.null_coef(), false);
  return refine(problem, *solver, point);
}

} // namespace

Grid alpha_grid(Problem& problem, int count, double min_ratio) {
  if (count < 1) refuse("n_alphas must be at least 1, but is ", count, ".");
  if (!(min_ratio > 0.0 && min_ratio < 1.0))
    refuse("The smallest alpha's ratio to the largest must be between 0 and 1, not ", min_ratio,
           ".");
  const std::vector<double>& weights = problem.options.penalty_weights;
  Vector coef = problem.null_coef();
  const bool fitted = std::count(weights.begin(), weights.end(), 0.0) > 0 ||
                      !coef.head(problem.side).tail(problem.side - 1).isZero(0.0);
  Grid grid;
  if (fitted) {
    const Outcome free = fit_free_columns(problem);
    coef = free.coef;
    if (free.converged() && free.separated.empty()) grid.first = coef;
  }
  Vector gradient = problem.evaluate(coef).gradient;
  for (Index j = 0; j < problem.size(); ++j)
    if (problem.fixed[j]) gradient[j] = 0.0;

  Options lasso = problem.options;
  lasso.l1_ratio = std::max(lasso.l1_ratio, kLeastL1Ratio);
  const double steepest = make_penalty(lasso, problem.totals.weight, problem.deviations,
                                       problem.side - 1, problem.blocks)
                              .kinks.steepness(gradient);
  const double top =
      steepest > 0.0 ? (1 + (fitted ? kFittedMargin : kRoundingMargin)) * steepest : 1.0;
  for (int i = 0; i < count; ++i)
    grid.alphas.push_back(top * std::pow(min_ratio, i / std::max(1.0, count - 1.0)));
  return grid;
}

} // namespace slsfast::detail
