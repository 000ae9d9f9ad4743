// A whole fit, and the check of one.
#include <cmath>
#include <utility>

#include "errors.hpp"
#include "pass/predict.hpp"
#include "solve/baselines/baselines.hpp"
#include "solve/inference/covariance.hpp"
#include "solve/paper/sls.hpp"
#include "solve/paper/start.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/problem/report.hpp"
#include "solve/refine/refine.hpp"
#include "solve/refine/stopping.hpp"
#include "solve/solve.hpp"

namespace slsfast::detail {
namespace {

Outcome minimise(Problem& problem, const Vector& start) {
  if (problem.options.method == Method::newton) return newton(problem, start);
  if (problem.options.method != Method::automatic) return run_baseline(problem, start);
  Curvature curvature(problem, false);
  Point point = first_point(problem, curvature, start, true);
  return refine(problem, curvature, point);
}

Outcome solve(Problem& problem) {
  const bool sls = problem.options.method == Method::sls;
  Start start;
  {
    const LeastSquares least_squares(problem,
                                     sls ? LeastSquares::Use::estimate : LeastSquares::Use::start);
    check_covariance(problem);
    if (sls) return fit_sls(problem, least_squares);
    start = choose_start(problem, least_squares);
  }
  Outcome outcome = minimise(problem, start.coef);
  outcome.scale = start.scale;
  outcome.no_root = start.no_root;
  return outcome;
}

} // namespace

Result fit(const Data& data, const Options& options) {
  check_options(options, data);
  Problem problem(data, options);
  Outcome outcome = solve(problem);
  std::vector<double> cov;
  if (options.cov != Covariance::none && (outcome.converged || !outcome.separated.empty()))
    cov = covariance(problem, outcome);
  Result result = report(problem, outcome);
  result.cov = std::move(cov);
  return result;
}

double check(const Data& data, const Coefficients& model, const Options& options) {
  if (!data.family().traits().has_minimum)
    refuse("This loss has no optimum to measure a distance to.");
  check_options(options, data);
  check_model(model, data, "The model");
  Problem problem(data, options);
  Curvature curvature(problem, true);
  const Vector coef = to_internal(model, data);
  const MatrixRequest matrix = curvature.request(0.0).matrix;
  const std::vector<Sums> sums = problem.run({{Job::totals}, {Job::loss, to_list(coef), matrix}});
  problem.accept(Totals(sums[0]));
  Point point = problem.point(coef, sums[1]);
  if (!point.finite() || !point.hessian.allFinite()) return kInfinity;
  if (!(point.curvature > 0.0)) return problem.gradient(point).isZero(0.0) ? 0.0 : kInfinity;
  // The Hessian stands in for the Gram matrix.
  problem.geometry.gram =
      materialise(point.hessian.topLeftCorner(problem.side, problem.side), problem.context());
  problem.geometry.weight = point.curvature;
  const Cholesky factor = factor_gram(problem);
  for (const Index j : factor.dropped())
    if (j > 0 && coef[j] == 0.0 && !problem.penalty.any()) problem.alias(j - 1);
  curvature.update(point, nullptr);
  return standard_errors(problem, point, curvature.step(point).decrement);
}

void predict(const Table& table, const Coefficients& model, Prediction kind, double* out) {
  check_model(model, table, "The model");
  if (model.intercept.empty())
    refuse("The model has no intercept; give 0 if it was fitted with none.");
  if (classes_of(table.family()) > 0 && table.inputs().offset.data)
    refuse("The multinomial family takes no offset.");
  predict_rows(table, model, kind, out);
}

} // namespace slsfast::detail
