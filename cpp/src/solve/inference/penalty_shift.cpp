// The shift is √(gᵀH⁻¹g), for the penalty's gradient g and the loss's Hessian H. Here H is a
// sample's Gram matrix times the mean curvature. Separated rows have no curvature, and would make
// the true H look as weak along them as a tiny column does; this one does not notice them.
#include "solve/inference/penalty_shift.hpp"

#include <algorithm>
#include <cmath>

#include "solve/dense/normal_equations.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/solvers.hpp"

namespace slsfast::detail {
namespace {

/// The sample has a fifth of the rows, within these bounds, so that its Gram matrix costs a small
/// share of the fit's. They give a variance to between 10% and 5%.
constexpr Index kFewestShiftRows = 200, kMostShiftRows = 1000, kRowsPerShiftRow = 5;
/// Or this many rows a column if that is more, which leaves half of them as degrees of freedom.
constexpr Index kShiftRowsPerColumn = 2;
/// A level with fewer rows in the sample is rare.
constexpr double kRareRows = 10;
/// An exact fit has standard errors of 0. Its noise counts as this share of the null deviance.
constexpr double kLeastNoise = 1e-6;

/// The penalty's gradient, with 0 for the coefficients that it does not move. At a kink only the
/// loss can tell what that is, which takes a pass.
Vector pull_of_penalty(Problem& problem, const Vector& coef) {
  const Penalty& penalty = problem.penalty;
  Vector pull = penalty.ridge.size() > 0 ? penalty.ridge_gradient(coef) : Vector(0.0 * coef);
  if (penalty.kinks.thresholds.size() == 0) return pull;
  Vector most = pull.cwiseAbs() + penalty.kinks.thresholds;
  for (const Group& group : penalty.kinks.groups) most(group.members) += group.scales;
  return problem.evaluate(coef).gradient.cwiseMin(most).cwiseMax(-most);
}

/// The square of one standard error, as in the stopping rule. Classes have no units, and their
/// Pearson statistic vanishes under separation, so it is not used for them.
double noise(Problem& problem, const Point& point) {
  const Totals& totals = problem.totals;
  const FamilyTraits& traits = problem.traits;
  if (traits.predictors > 1 || std::isfinite(traits.response.upper))
    return std::min(1.0, totals.weight / totals.count);
  const double own = traits.estimates_dispersion ? point.pearson / totals.weight : 1.0;
  const double least =
      kLeastNoise * 2 * problem.null_model(true).loss / std::max(totals.weight, totals.count);
  return std::max(least, std::min(own, point.pearson / totals.count));
}

bool is_indicator(double sum, double squares) {
  return std::abs(std::abs(sum) - squares) <= 1e-9 * squares;
}

} // namespace

double penalty_shift(const Table& table, const Coefficients& model, const Options& options) {
  Problem problem(table, options);
  problem.accept(Totals::of(table));
  const Totals& totals = problem.totals;
  const Index side = problem.side;
  if (totals.count <= static_cast<double>(side) || !problem.traits.has_minimum) return 0.0;
  const Vector coef = to_internal(model, table, problem.all_classes());
  const Matrix pull = pull_of_penalty(problem, coef).reshaped(side, problem.blocks);
  Fixed held(problem.fixed.end() - side, problem.fixed.end());
  for (Index j = 1; j < problem.penalty.kinks.lower.size(); ++j)
    if (coef[j] == problem.penalty.kinks.least(j) || coef[j] == problem.penalty.kinks.most(j))
      held[j] = true;

  // A wide model has no Gram matrix, so each of its columns is judged by itself.
  const bool wide = is_wide(problem);
  const Index share = std::clamp(table.rows() / kRowsPerShiftRow, kFewestShiftRows, kMostShiftRows);
  const Table rows = table.sample(std::max(share, wide ? 0 : kShiftRowsPerColumn * side), 0);
  std::vector<Request> requests = {{Job::totals}, {Job::value, to_list(coef)}};
  if (!wide) requests.push_back({Job::least_squares, {}, {Weighting::plain}});
  const std::vector<Sums> sums = problem.run_on(rows, std::move(requests));
  const Totals sampled(sums[0]);
  if (!(sampled.weight > 0.0)) return 0.0;
  Point point = Problem::point(coef, sums[1]);
  point.pearson *= totals.weight / sampled.weight;
  const double curvature =
      2 * std::abs(point.curvature) / sampled.weight / (problem.traits.predictors + 1);

  double square = 0.0;
  Fixed alone(side, wide);
  if (!wide) {
    const Matrix gram = symmetric(sums[2].matrix.data(), side, table.context());
    const double rare = kRareRows * sampled.weight / sampled.count;
    for (Index j = 1; j < side; ++j)
      alone[j] = gram(j, j) < rare && is_indicator(gram(j, 0), gram(j, j));
    const Fixed left_out = either(held, alone);
    const Cholesky factor = factor_for_rank(problem, gram, left_out);
    for (const auto& each : pull.colwise()) square += each.dot(factor.solve(each));
    // The inverse of a sample's Gram matrix is too large by m/(m − p), as that of a Wishart is.
    const auto kept = static_cast<double>(std::count(left_out.begin(), left_out.end(), false));
    const double unbiased =
        rows.rows() < table.rows() ? std::max(0.0, 1 - kept / sampled.count) : 1.0;
    square *= unbiased * sampled.weight / totals.weight;
  }
  // A column that the sample lacks may be a rare level, or a rare number with tiny units.
  if (std::count(alone.begin(), alone.end(), true) > 0 && (wide || rows.rows() < table.rows())) {
    const Sums all = std::move(problem.run({{Job::squares}})[0]);
    for (Index j = 1; j < side; ++j)
      if (alone[j] && !held[j] && !is_indicator(all.gradient[j], all.diagonal[j]))
        square = std::max(square, pull.row(j).squaredNorm() / all.diagonal[j]);
  }
  return square > 0.0 ? std::sqrt(square / curvature / noise(problem, point)) : 0.0;
}

} // namespace slsfast::detail
