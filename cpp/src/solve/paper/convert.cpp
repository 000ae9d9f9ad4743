// Algorithm 2 of the paper: two families' coefficients are multiples of the same least-squares
// ones, so one fit gives the other through a scalar root, without y.
#include "errors.hpp"
#include "family/tails.hpp"
#include "solve/paper/stein.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/problem/null_model.hpp"
#include "solve/solve.hpp"

namespace slsfast::detail {

Result convert(const Table& table, const Coefficients& model, const Family& target,
               const Options& options) {
  if (classes_of(table.family()) > 0 || classes_of(target) > 0)
    refuse("Conversion is not defined for the multinomial family.");
  for (const FamilyTraits* traits : {&table.family().traits(), &target.traits()})
    if (!has_stein_rule(*traits))
      refuse(
          "Conversion needs a mean that rises with an unrestricted linear predictor, which this ",
          traits->name, " family does not have.");
  if (target.traits().estimates_size)
    refuse("Conversion sees no y, so it cannot estimate the negative binomial's size. Give one.");
  check_model(model, table, "The model");
  const Totals totals = Totals::of(table);
  totals.check_rows(table.rows());

  Vector slopes = to_internal(model, table);
  const double intercept = slopes[0];
  if (!options.fit_intercept && intercept != 0.0)
    refuse("The model has an intercept, so its conversion needs fit_intercept.");
  slopes[0] = 0.0;
  const Table scores = table.project({to_list(slopes)});
  const std::vector<double> unit = score_moments(scores, intercept, 1.0);
  if (!to_vector(unit).allFinite()) {
    table.inputs().check_matrix();
    refuse("The model's mean overflows on these rows, so it cannot be converted.");
  }

  // ρ·Σ μ₂′(b + ρη) = Σ μ₁′(η), and with an intercept Σ μ₂ = Σ μ₁.
  const double mean = unit[0] / totals.weight;
  const Interval range = target.traits().mean;
  SteinEquation equation{unit[3], {}};
  if (options.fit_intercept) {
    if (!(mean > range.lower && mean < range.upper) || (target.traits().log_link && !(mean > 0.0)))
      refuse("The conversion has no root: the model's mean prediction, ", mean,
             ", is not one that the ", target.traits().name, " family can make.");
    equation.mean = unit[0];
    if (target.traits().has_minimum)
      equation.intercept_guess = link(target, mean) - totals.offset / totals.weight;
  }
  const Table converted = scores.with_family(target);
  const double flat_slope = score_moments(converted, equation.intercept_guess, 0.0)[3];
  if (flat_slope > 0.0) equation.scale_guess = unit[3] / flat_slope;
  const SteinRoot root =
      unit[3] > 0.0 ? solve_stein(converted, equation, options.root, 100) : SteinRoot();
  if (!root.converged)
    refuse("The conversion has no root: no multiple of these coefficients gives the ",
           target.traits().name, " family the same mean slope. Fit it afresh.");

  const auto [new_intercept, scale] = root.iterates.back();
  slopes *= scale;
  slopes[0] = new_intercept;
  Result result;
  static_cast<Coefficients&>(result) = to_public(slopes, table, false);
  result.n_obs = static_cast<Index>(totals.count);
  result.sum_weight = totals.weight;
  result.scale = scale;
  result.converged = true;
  result.n_iter = static_cast<int>(root.iterates.size()) - 1;
  result.n_passes = table.context().passes();
  return result;
}

} // namespace slsfast::detail
