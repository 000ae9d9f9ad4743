// Fits along a decreasing penalty, and their cross-validation. Folds are weights, not copies.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "errors.hpp"
#include "random.hpp"
#include "solve/paper/sls.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/problem/report.hpp"
#include "solve/refine/refine.hpp"
#include "solve/solve.hpp"
#include "solve/solvers.hpp"

namespace slsfast::detail {
namespace {

/// The loss at each of the coefficients, many to a pass.
std::vector<Sums> values_at(const Table& table, const std::vector<Vector>& coefs) {
  constexpr std::size_t per_pass = 128;
  std::vector<Sums> values;
  for (std::size_t first = 0; first < coefs.size(); first += per_pass) {
    std::vector<Request> requests;
    for (std::size_t i = first; i < std::min(coefs.size(), first + per_pass); ++i)
      requests.push_back({Job::value, to_list(coefs[i])});
    for (Sums& sums : table.run(requests)) values.push_back(std::move(sums));
  }
  return values;
}

/// From the smallest alpha that keeps every coefficient at 0. A ridge never does, and starts where
/// an ℓ1 share of a thousandth would.
std::vector<double> alpha_grid(const Table& table, Options options, const PathPlan& plan) {
  if (plan.n_alphas < 1) refuse("n_alphas must be at least 1, but is ", plan.n_alphas, ".");
  if (!(plan.min_ratio > 0.0 && plan.min_ratio < 1.0))
    refuse("The smallest alpha's ratio to the largest must be between 0 and 1, not ",
           plan.min_ratio, ".");
  const double l1_ratio = std::exchange(options.l1_ratio, 1.0);
  Problem problem(table, options);
  problem.accept(Totals::of(table));
  const double steepest =
      problem.penalty.kinks.steepness(problem.evaluate(problem.null_coef()).gradient);
  const double top = steepest > 0.0 ? (1 + 1e-9) * steepest / std::max(l1_ratio, 1e-3) : 1.0;
  std::vector<double> alphas;
  for (int i = 0; i < plan.n_alphas; ++i)
    alphas.push_back(top * std::pow(plan.min_ratio, i / std::max(1.0, plan.n_alphas - 1.0)));
  return alphas;
}

/// Each point goes on from the last pass and the Hessian of the one before.
std::vector<Result> exact_path(Problem& problem, const std::vector<double>& alphas, int& done) {
  const std::unique_ptr<StepSolver> solver =
      choose_solvers(problem, LeastSquares::Use::start)->step_solver();
  Point point = first_point(problem, *solver, problem.null_coef(), false);
  std::vector<Result> fits;
  for (const double alpha : alphas) {
    problem.set_alpha(alpha);
    solver->problem_changed();
    fits.push_back(report(problem, refine(problem, *solver, point)));
    ++done;
  }
  return fits;
}

/// One Gram matrix serves every point, and unless all rows are asked for, one sample the scales.
std::vector<Result> sls_path(Problem& problem, const Table& table,
                             const std::vector<double>& alphas, int& done) {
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
    ++done;
  }
  const std::vector<Sums> values = values_at(table, coefs);
  std::vector<Result> fits;
  for (std::size_t i = 0; i < alphas.size(); ++i) {
    problem.set_alpha(alphas[i]);
    const Outcome outcome = outcome_of(problem, points[i], values[i]);
    problem.record(coefs[i], outcome.loss + problem.penalty.value(coefs[i]));
    fits.push_back(report(problem, outcome));
  }
  return fits;
}

std::vector<Result> fit_each(const Table& table, Options options, std::vector<double> alphas,
                             int& done) {
  // With no penalty, aliased columns and separation come back, so that point is a fit of its own.
  const auto penalised = std::find(alphas.begin(), alphas.end(), 0.0);
  const auto unpenalised = static_cast<std::size_t>(alphas.end() - penalised);
  alphas.erase(penalised, alphas.end());
  std::vector<Result> fits;
  if (!alphas.empty()) {
    options.alpha = alphas[0];
    Problem problem(table, options);
    fits = options.method == Method::sls ? sls_path(problem, table, alphas, done)
                                         : exact_path(problem, alphas, done);
  }
  options.alpha = 0.0;
  if (unpenalised > 0) fits.insert(fits.end(), unpenalised, fit(table, options));
  done += static_cast<int>(unpenalised);
  return fits;
}

/// Each run of `folds` rows is dealt out at random, so that folds are even on sorted data too.
std::vector<std::int32_t> deal_folds(Index rows, int folds, std::uint64_t seed) {
  std::vector<std::int32_t> fold_of(rows), deck(folds);
  std::iota(deck.begin(), deck.end(), 0);
  Random random(seed);
  for (Index i = 0; i < rows; ++i) {
    const Index card = i % folds;
    std::swap(deck[card], deck[card + random.below(folds - card)]);
    fold_of[i] = deck[card];
  }
  return fold_of;
}

void cross_validate(const Table& table, const Options& options, int folds, Path& path, int& done) {
  const std::vector<std::int32_t> fold_of = deal_folds(table.rows(), folds, options.random_state);
  const double* given = table.inputs().sample_weight.data;
  std::vector<double> weights(fold_of.size());
  for (int fold = 0; fold < folds; ++fold) {
    const auto keep = [&](bool held_out) {
      for (std::size_t i = 0; i < weights.size(); ++i)
        weights[i] = (fold_of[i] == fold) != held_out ? 0.0 : given ? given[i] : 1.0;
      return table.with_weights(weights);
    };
    std::vector<Vector> coefs;
    try {
      for (const Result& result : fit_each(keep(false), options, path.alphas, done))
        coefs.push_back(to_internal(result, table));
    } catch (const std::invalid_argument& error) {
      refuse("Without fold ", fold + 1, " of ", folds, ": ", error.what());
    }
    const Table held_out = keep(true);
    const double weight = Totals::of(held_out).weight;
    if (weight == 0.0)
      refuse("Fold ", fold + 1, " of ", folds, " has no rows with weight. Use fewer folds.");
    std::vector<double>& deviances = path.held_out.emplace_back();
    for (const Sums& sums : values_at(held_out, coefs))
      deviances.push_back(2 * sums.totals[total::loss] / weight);
  }
}

} // namespace

Path path(const Table& table, const Options& given, const PathPlan& plan, int& done) {
  Options options = given;
  options.alpha = 1.0; // any penalty, for the checks
  if (options.method != Method::automatic && options.method != Method::sls)
    refuse("A path's method must be 'auto' or 'sls'.");
  if (options.init || options.start)
    refuse("A path starts from the null model, so it cannot honour init.");
  if (options.method == Method::automatic && (options.scale_rule || options.root != Root::halley))
    refuse("An exact path runs no SLS, so it cannot honour scale_rule or root.");
  if (table.family().traits().estimates_size)
    refuse("A path does not estimate the negative binomial's size. Give one.");
  check_options(options, table);
  if (plan.folds < 0 || plan.folds == 1 || plan.folds > table.rows())
    refuse("cv must be from 2 to the number of rows, but is ", plan.folds, ".");
  const auto sound = [](double alpha) { return alpha >= 0.0 && std::isfinite(alpha); };
  if (!std::all_of(plan.alphas.begin(), plan.alphas.end(), sound) ||
      !std::is_sorted(plan.alphas.rbegin(), plan.alphas.rend()))
    refuse("alphas must be finite, not negative, and decreasing.");

  Path path;
  path.alphas = plan.alphas.empty() ? alpha_grid(table, options, plan) : plan.alphas;
  path.fits = fit_each(table, options, path.alphas, done);
  if (plan.folds > 0) cross_validate(table, options, plan.folds, path, done);
  return path;
}

} // namespace slsfast::detail
