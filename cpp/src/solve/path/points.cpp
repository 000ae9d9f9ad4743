#include "solve/path/points.hpp"

#include <algorithm>
#include <utility>

#include "solve/paper/sls.hpp"
#include "solve/path/many_losses.hpp"
#include "solve/problem/report.hpp"
#include "solve/refine/refine.hpp"
#include "solve/solve.hpp"
#include "solve/solvers.hpp"

namespace slsfast::detail {
namespace {

/// The first point is refined by itself, which also finds aliases and separation among the free
/// columns. A sweep may then solve the others together. Each that is left is refined in turn, from
/// the last pass and the Hessian of the one before, or from where the sweep left it.
void exact_points(Problem& problem, const Table& table, const std::vector<double>& alphas,
                  Verify verify, const TakeFit& take, const Vector& first_start) {
  const auto solver = choose_solvers(problem, LeastSquares::Use::start)->step_solver();
  Point point = first_point(problem, *solver,
                            first_start.size() > 0 ? first_start : problem.null_coef(), false);
  const Outcome first = refine(problem, *solver, point);
  take(report(problem, first));

  const std::vector<double> rest(alphas.begin() + 1, alphas.end());
  std::vector<Outcome> swept(rest.size());
  if (first.converged() && sweep_pays(problem, rest.size()))
    swept = sweep(problem, table, point, rest, verify);
  Vector last_swept; // The point before, unless the solver is already there.
  for (std::size_t i = 0; i < rest.size(); ++i) {
    problem.set_alpha(rest[i]);
    Outcome& outcome = swept[i];
    if (outcome.converged()) {
      last_swept = outcome.coef;
      problem.record(outcome.coef, outcome.loss + problem.penalty.value(outcome.coef));
    } else {
      solver->problem_changed();
      const Vector& start = outcome.coef.size() > 0 ? outcome.coef : last_swept;
      if (start.size() > 0) {
        solver->sharpen(); // A sweep gives up where Hessians change fast, so an old one misleads.
        point = first_point(problem, *solver, start, true);
      }
      outcome = refine(problem, *solver, point);
      last_swept = {};
    }
    take(report(problem, std::exchange(outcome, {})));
  }
}

/// One Gram matrix serves every point, and unless all rows are asked for, one sample the scales.
void sls_points(Problem& problem, const Table& table, const std::vector<double>& alphas,
                const TakeFit& take) {
  const std::unique_ptr<Solvers> solvers = choose_solvers(problem, LeastSquares::Use::estimate);
  const LeastSquares& least_squares = solvers->least_squares();
  const bool all_rows = problem.options.subsample == Options::all_rows;
  const Table rows =
      table.sample(all_rows ? table.rows() : scale_rows(problem), problem.options.random_state);
  std::vector<Scaled> points;
  std::vector<Vector> coefs;
  for (const double alpha : alphas) {
    problem.set_alpha(alpha);
    Scaled scaled = scaled_least_squares(problem, least_squares, rows,
                                         points.empty() ? nullptr : &points.back());
    scaled.scores.reset();
    coefs.push_back(scaled.coef());
    points.push_back(std::move(scaled));
  }
  const std::vector<Sums> values = many_losses(problem, table, Job::value, coefs);
  for (std::size_t i = 0; i < alphas.size(); ++i) {
    problem.set_alpha(alphas[i]);
    const Outcome outcome = outcome_of(problem, points[i], values[i]);
    problem.record(coefs[i], outcome.loss + problem.penalty.value(coefs[i]));
    take(report(problem, outcome));
  }
}

} // namespace

void fit_points(const Table& table, Options options, const Vector& deviations,
                std::vector<double> alphas, Verify verify, const TakeFit& take,
                const Vector& start) {
  // With no penalty, aliased columns and separation come back, so that point is a fit of its own.
  const auto unpenalised = std::count(alphas.begin(), alphas.end(), 0.0);
  alphas.resize(alphas.size() - unpenalised);
  if (!alphas.empty()) {
    options.alpha = alphas[0];
    Problem problem(table, options);
    problem.deviations = deviations;
    if (options.method == Method::sls)
      sls_points(problem, table, alphas, take);
    else
      exact_points(problem, table, alphas, verify, take, start);
  }
  options.alpha = 0.0;
  for (auto left = unpenalised; left > 0; --left) take(fit(table, options));
}

} // namespace slsfast::detail
