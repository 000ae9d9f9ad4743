#include "solve/paper/start.hpp"

#include <cmath>
#include <stdexcept>

#include "family/tails.hpp"
#include "random.hpp"
#include "solve/paper/level_start.hpp"
#include "solve/paper/sls.hpp"
#include "solve/problem/coordinates.hpp"

namespace slsfast::detail {
namespace {

/// Give slopes the intercepts that make the average row's η the null model's.
Vector around_null(Problem& problem, Vector slopes) {
  const Vector means = problem.geometry.sums / problem.geometry.weight;
  for (Index at = 0; problem.options.fit_intercept && at < problem.size(); at += problem.side)
    slopes[at] -= means.dot(slopes.segment(at, problem.side));
  if (problem.all_classes())
    slopes(Eigen::seqN(0, problem.blocks, problem.side)).array() -= double{slopes[0]};
  for (Index at = 0; at < problem.size(); at += problem.side) slopes[at] += problem.null_coef()[at];
  return slopes;
}

/// Normal in standardised units, so that η has a standard deviation near 1.
Vector random_slopes(const Problem& problem) {
  const Geometry& geometry = problem.geometry;
  Random random(problem.options.random_state);
  Vector slopes = Vector::Zero(problem.size());
  for (Index at = 0; at < problem.size(); ++at) {
    const Index j = at % problem.side;
    const double mean = problem.options.fit_intercept ? geometry.sums[j] / geometry.weight : 0.0;
    const double variance = geometry.squares[j] / geometry.weight - mean * mean;
    if (j > 0 && variance > 0.0 && !problem.fixed[at])
      slopes[at] = random.normal() / std::sqrt(variance * static_cast<double>(problem.side - 1));
  }
  return slopes;
}

Start sls_start(Problem& problem, const LeastSquares& least_squares) {
  Start start{problem.null_coef()};
  const Index predictors = problem.traits.predictors;
  start.from_sls = true;
  // With so many classes, the search for the scales would be no smaller than the fit itself.
  if (problem.side == 1 || problem.all_classes() ||
      (predictors > 1 && 2 * predictors > problem.side))
    return start;
  const Index rows = least_squares.sampled() && problem.options.subsample
                         ? *problem.options.subsample
                         : start_rows(problem);
  try {
    const Scaled scaled = scaled_least_squares(
        problem, least_squares, problem.data.sample(rows, problem.options.random_state));
    if (classes_of(problem.traits) == 0) start.scale = scaled.scale;
    start.no_root = scaled.no_root;
    if (scaled.converged && !(scaled.weak && least_squares.sampled())) start.coef = scaled.coef();
  } catch (const std::invalid_argument&) {
    // The sample alone cannot be fitted, as when it has no events. Bad data would surface again.
  }
  return start;
}

Vector given_start(Problem& problem, const Coefficients& model) {
  Vector coef = to_internal(model, problem.data, problem.all_classes());
  for (Index j = 0; j < problem.size(); ++j)
    if (problem.fixed[j]) coef[j] = 0.0;
  return model.intercept.empty() ? around_null(problem, coef) : coef;
}

Start unbounded_start(Problem& problem, const LeastSquares& least_squares) {
  const Options& options = problem.options;
  if (options.start) return {given_start(problem, *options.start)};
  if (!options.init && !options.fit_intercept && is_restricted(problem.traits))
    return {given_start(problem, level_start(problem))};
  switch (options.init.value_or(options.method == Method::automatic ? Init::sls : Init::zeros)) {
  case Init::sls:
    return sls_start(problem, least_squares);
  case Init::ols:
    return {around_null(problem, least_squares.solve(1.0, 1.0).reshaped())};
  case Init::random:
    return {around_null(problem, random_slopes(problem))};
  default:
    return {Vector::Zero(problem.size())};
  }
}

} // namespace

Start choose_start(Problem& problem, const LeastSquares& least_squares) {
  Start start = unbounded_start(problem, least_squares);
  start.coef = problem.penalty.kinks.clamped(start.coef);
  return start;
}

} // namespace slsfast::detail
