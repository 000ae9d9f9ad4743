// A whole fit, and the check of one.
#include <cmath>
#include <utility>

#include "errors.hpp"

#include "pass/predict.hpp"
#include "solve/absorbed/absorbed.hpp"
#include "solve/absorbed/prediction.hpp"
#include "solve/baselines/baselines.hpp"
#include "solve/boundary/boundary.hpp"
#include "solve/dense/hessian.hpp"
#include "solve/dense/normal_equations.hpp"
#include "solve/dense/quadratic.hpp"
#include "solve/inference/covariance.hpp"
#include "solve/paper/sls.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/problem/report.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/refine.hpp"
#include "solve/refine/size.hpp"
#include "solve/solve.hpp"
#include "solve/solvers.hpp"
#include "solve/wide/compact.hpp"
#include "solve/wide/wide_solver.hpp"

namespace slsfast::detail {
namespace {

/// Steps toward an optimum inside a link's domain are seldom cut short more often in a row. Along
/// the edge they always are, and a barrier gets there sooner.
constexpr int kMostCutSteps = 6;

Outcome refine_all(Problem& problem, StepSolver& solver, Point& point) {
  return problem.traits.estimates_size ? refine_with_size(problem, solver, point)
                                       : refine(problem, solver, point);
}

/// Go on from the best point by the edge, which shows whether the optimum lies inside after all.
Outcome resume(Problem& problem, StepSolver& solver, const Slide& best) {
  solver.problem_changed();
  const Point inside = first_point(problem, solver, best.coef, false);
  const std::size_t records = problem.trace.size() + 1;
  const double size = problem.family_size;
  Point point = inside;
  Outcome outcome = refine_all(problem, solver, point);
  // Where the edge holds the fit back only lightly, steps toward it are too short to show that.
  if (best.presses_edge && outcome.converged() && problem.family_size == size)
    outcome.reason = StopReason::boundary;
  if (outcome.reason == StopReason::boundary && problem.family_size == size) {
    // Those steps gained nothing, and came so near the edge that rounding could cross it.
    outcome.coef = inside.coef;
    outcome.loss = inside.loss;
    outcome.pearson = inside.pearson;
    outcome.iterations = 0;
    problem.trace.resize(records);
  }
  return outcome;
}

Outcome minimise(Problem& problem, std::unique_ptr<Solvers> solvers, const Vector& start) {
  const std::unique_ptr<StepSolver> solver = solvers->step_solver();
  solvers.reset();
  if (problem.traits.estimates_size) start_size(problem, start);
  Point point = first_point(problem, *solver, start, problem.options.method == Method::automatic);
  // A limit on the iterations that the caller has set leaves no room for a second search.
  if (!can_slide(problem) || problem.options.max_iter || is_wide(problem))
    return refine_all(problem, *solver, point);
  const int patience = std::exchange(problem.most_cut_steps, kMostCutSteps);
  const Outcome stopped = refine_all(problem, *solver, point);
  problem.most_cut_steps = patience;
  // Steps also crawl when the optimum is only near the edge, and so run out of iterations.
  if (stopped.reason != StopReason::boundary && stopped.reason != StopReason::iterations)
    return stopped;
  const std::optional<Slide> best = slide_along_edge(problem, stopped);
  if (!best && stopped.reason == StopReason::iterations) return stopped;
  Outcome outcome = best ? resume(problem, *solver, *best) : refine_all(problem, *solver, point);
  outcome.iterations += stopped.iterations + 1;
  return outcome;
}

Outcome solve(Problem& problem) {
  const Method method = problem.options.method;
  if (method != Method::sls && method != Method::automatic && method != Method::newton) {
    is_wide(problem);
    NormalEquations equations(problem, LeastSquares::Use::start);
    check_covariance(problem);
    return run_baseline(problem, equations);
  }
  auto solvers = choose_solvers(problem, method == Method::sls ? LeastSquares::Use::estimate
                                                               : LeastSquares::Use::start);
  check_covariance(problem);
  if (method == Method::sls) return fit_sls(problem, solvers->least_squares());
  const Start start = solvers->start();
  Outcome outcome = minimise(problem, std::move(solvers), start.coef);
  outcome.scale = start.scale;
  outcome.no_root = start.no_root;
  return outcome;
}

/// The last step takes no pass, and unlike the deviance, Pearson's statistic moves with it in the
/// first order. A likelihood multiplies that error by the number of rows.
void measure_dispersion(Problem& problem, Outcome& outcome) {
  constexpr double negligible = 1e-4; // standard errors
  const bool matters =
      problem.traits.estimates_dispersion && !problem.traits.linear && !problem.penalty.any();
  if (!matters || !outcome.converged() || !(outcome.distance > negligible)) return;
  const std::vector<double> totals = problem.run({{Job::value, to_list(outcome.coef)}})[0].totals;
  outcome.loss = totals[total::loss];
  outcome.pearson = totals[total::pearson];
}

double check_wide(Problem& problem, const Vector& coef) {
  WideSolver solver(problem, choose_head(problem), true);
  const Point point = solver.evaluate(coef);
  if (!point.finite()) return kInfinity;
  solver.move_to(point, false);
  return solver.step(point).decrement / standard_error(problem, point);
}

double check_dense(Problem& problem, const Vector& coef) {
  const std::vector<Sums> sums =
      problem.run({{Job::totals}, {Job::loss, to_list(coef), {problem.weighting()}}});
  problem.accept(Totals(sums[0]));
  const Point point = Problem::point(coef, sums[1]);
  Matrix hessian = assemble(problem, sums[1].matrix.data());
  if (!point.finite() || !hessian.allFinite()) return kInfinity;
  if (!(point.curvature > 0.0) && !problem.penalty.any())
    return problem.gradient(point).isZero(0.0) ? 0.0 : kInfinity;
  { // The Hessian stands in for the Gram matrix.
    const Matrix gram =
        materialise(hessian.bottomRightCorner(problem.side, problem.side), problem.context());
    problem.geometry = {gram.col(0), gram.diagonal(), {}, std::max(point.curvature, 1e-300)};
    const Cholesky factor = factor_for_rank(problem, gram, problem.never_aliased());
    for (const Index j : factor.dropped())
      if (j > 0 && coef[problem.size() - problem.side + j] == 0.0) problem.alias(j - 1);
  }
  const DenseQuadratic quadratic(problem, std::move(hessian), false, point.curvature);
  return quadratic.step(point).decrement / standard_error(problem, point);
}

Result fit_as_given(const Data& data, const Options& options) {
  Problem problem(data, options);
  Outcome outcome = solve(problem);
  Inference inference;
  if (options.cov != Covariance::none && (outcome.converged() || !outcome.separated.empty()))
    inference = covariance(problem, outcome);
  if (inference.cov.empty()) measure_dispersion(problem, outcome);
  Result result = report(problem, outcome);
  result.cov = std::move(inference.cov);
  result.undetermined = std::move(inference.undetermined);
  return result;
}

double check_as_given(const Data& data, const Coefficients& model, const Options& options) {
  Problem problem(data, options);
  const Vector coef = to_internal(model, data, problem.all_classes());
  return is_wide(problem) ? check_wide(problem, coef) : check_dense(problem, coef);
}

} // namespace

Result fit(const Data& data, const Options& options) {
  if (const Table* table = with_absorbed(data)) return fit_absorbed(*table, options);
  check_options(options, data);
  if (const auto compact = Compact::of(data, options))
    return compact->widened(fit_as_given(compact->table, compact->options));
  return fit_as_given(data, options);
}

double check(const Data& data, const Coefficients& model, const Options& given) {
  if (!data.family().traits().has_minimum)
    refuse("This loss has no optimum to measure a distance to.");
  if (data.family().traits().estimates_size)
    refuse("check needs the size that the model was fitted with.");
  Options options;
  options.fit_intercept = given.fit_intercept;
  options.alpha = given.alpha;
  options.l1_ratio = given.l1_ratio;
  options.standardize = given.standardize;
  options.penalty_weights = given.penalty_weights;
  options.penalty_groups = given.penalty_groups;
  options.bounds = given.bounds;
  options.weight_type = given.weight_type;
  check_options(options, data);
  check_model(model, data, "The model");
  check_effects(model, data);
  if (const Table* table = with_absorbed(data)) return check_absorbed(*table, model, options);
  for (std::size_t j = 0; j < options.bounds.size(); ++j)
    if (model.coef[j] < options.bounds[j].lower || model.coef[j] > options.bounds[j].upper)
      return kInfinity;
  if (const auto compact = Compact::of(data, options, &model))
    return check_as_given(compact->table, compact->narrowed(model), compact->options);
  return check_as_given(data, model, options);
}

void predict(const Table& table, const Coefficients& model, Prediction kind, double* out) {
  check_model(model, table, "The model");
  if (model.intercept.empty())
    refuse("The model has no intercept; give 0 if it was fitted with none.");
  if (classes_of(table.family()) > 0 && table.inputs().offset.data)
    refuse("The multinomial family takes no offset.");
  check_effects(model, table);
  if (with_absorbed(table)) return predict_absorbed(table, model, kind, out);
  predict_rows(table, model, kind, out);
}

} // namespace slsfast::detail
