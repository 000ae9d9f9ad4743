// Fits along a decreasing penalty, and their cross-validation. Folds are weights, not copies.
#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "errors.hpp"
#include "solve/path/grid.hpp"
#include "solve/path/many_losses.hpp"
#include "solve/path/points.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/solve.hpp"
#include "solve/wide/compact.hpp"

namespace slsfast::detail {
namespace {

void check_plan(const Table& table, const Options& options, const PathPlan& plan) {
  if (options.method != Method::automatic && options.method != Method::sls)
    refuse("A path's method must be 'auto' or 'sls'.");
  if (options.init || options.start)
    refuse("A path starts from the null model, so it cannot honour init.");
  if (options.method == Method::automatic && (options.scale_rule || options.root != Root::halley))
    refuse("An exact path runs no SLS, so it cannot honour scale_rule or root.");
  if (table.family().traits().estimates_size)
    refuse("A path does not estimate the negative binomial's size. Give one.");
  check_options(options, table);
  const auto sound = [](double alpha) { return alpha >= 0.0 && std::isfinite(alpha); };
  if (!std::all_of(plan.alphas.begin(), plan.alphas.end(), sound) ||
      !std::is_sorted(plan.alphas.rbegin(), plan.alphas.rend()))
    refuse("alphas must be finite, not negative, and decreasing.");
}

/// The table's weights, times how often each row counts in one side of a fold.
std::vector<double> fold_weights(const Table& table, const PathPlan& plan, int fold,
                                 bool held_out) {
  std::vector<double> weights = plan.rows(fold, held_out);
  if (static_cast<Index>(weights.size()) != table.rows())
    refuse("X has ", table.rows(), " rows, but a fold has ", weights.size(), ".");
  const double* given = table.inputs().sample_weight.data;
  for (std::size_t i = 0; given && i < weights.size(); ++i) weights[i] *= given[i];
  return weights;
}

/// Fit a fold's training rows, and add the deviances of its other rows to the path.
void cross_validate(const Problem& whole, const Table& table, const PathPlan& plan, int fold,
                    Path& path, int& done) {
  const std::vector<double> training = fold_weights(table, plan, fold, false);
  const std::vector<double> testing = fold_weights(table, plan, fold, true);
  const Table held_out = table.with_weights(testing);
  const double weight = Totals::of(held_out).weight;
  if (weight == 0.0)
    refuse("Fold ", fold + 1, " of ", plan.folds, " has no rows with weight. Use fewer folds.");

  std::vector<double>& deviances = path.held_out.emplace_back();
  std::vector<Vector> waiting;
  const auto take = [&](const Result& result) {
    ++done;
    path.unconverged_in_folds += !result.converged && result.separated.empty();
    waiting.push_back(to_internal(result, table, whole.all_classes()));
    const bool last = deviances.size() + waiting.size() == path.alphas.size();
    if (!last && waiting.size() < losses_per_pass(whole)) return;
    for (const Sums& sums : many_losses(whole, held_out, Job::value, std::exchange(waiting, {})))
      deviances.push_back(2 * sums.totals[total::loss] / weight);
  };
  try {
    fit_points(table.with_weights(training), whole.options, whole.deviations, path.alphas,
               Verify::middles, take);
  } catch (const std::invalid_argument& error) {
    refuse("Without fold ", fold + 1, " of ", plan.folds, ": ", error.what());
  }
}

} // namespace

Path path(const Table& callers, const Options& given, const PathPlan& plan, int& done) {
  Options options = given;
  options.alpha = 1.0; // Any penalty will do for the checks and the grid.
  check_plan(callers, options, plan);
  const bool penalised = plan.alphas.empty() || plan.alphas.back() > 0.0;
  const std::optional<Compact> compact = penalised ? Compact::of(callers, options) : std::nullopt;
  const Table& table = compact ? compact->table : callers;
  if (compact) options = compact->options;
  Problem whole(table, options);
  whole.accept(Totals::of(table));

  Path path;
  const Grid grid = plan.alphas.empty() ? alpha_grid(whole, plan.n_alphas, plan.min_ratio)
                                        : Grid{plan.alphas, {}};
  path.alphas = grid.alphas;
  const auto take = [&](Result result) {
    path.fits.push_back(compact ? compact->widened(std::move(result)) : std::move(result));
    ++done;
  };
  fit_points(table, options, whole.deviations, path.alphas, Verify::each, take, grid.first);
  for (int fold = 0; fold < plan.folds; ++fold)
    cross_validate(whole, table, plan, fold, path, done);
  return path;
}

} // namespace slsfast::detail
