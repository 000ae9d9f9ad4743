#include "solve/absorbed/start.hpp"

#include <cmath>

#include "family/tails.hpp"

namespace slsfast::detail {
namespace {

/// One round of proportional fitting: factor by factor, scale each level's means so that they add
/// up to its y. Counts can differ by many orders of magnitude between levels, and from above
/// Newton's method comes down only by a factor of e at each step.
Vector match_totals(const Table& table, const Factors& factors) {
  const Index rows = factors.rows();
  const double *y = table.inputs().y.data, *weights = table.inputs().sample_weight.data;
  Vector means = Vector::Ones(rows), effects(factors.levels());
  if (const double* offset = table.inputs().offset.data)
    table.context().kernels().exponentiate(rows, offset, means.data());
  for (const AbsorbedFactor& factor : factors) {
    Eigen::Array2Xd totals = Eigen::Array2Xd::Zero(2, factor.levels);
    for (Index i = 0; i < rows; ++i)
      totals.col(factor.codes[i]) += weights[i] * Eigen::Array2d(y[i], means[i]);
    Eigen::ArrayXd ratios = totals.row(0) / totals.row(1);
    ratios = (ratios > 0.0 && ratios < kInfinity).select(ratios, 1.0);
    effects.segment(factor.start, factor.levels) = ratios.log();
    if (&factor == &factors[factors.count() - 1]) break;
    for (Index i = 0; i < rows; ++i) means[i] *= ratios[factor.codes[i]];
    table.context().poll();
  }
  return effects;
}

} // namespace

Vector start_effects(Problem& problem, const JointSystem& system) {
  const Factors& factors = system.factors();
  Vector coef = Vector::Zero(system.size());
  if (problem.traits.log_link && !is_restricted(problem.traits) && problem.totals.y.lower >= 0.0)
    coef.tail(factors.levels()) = match_totals(system.residuals(), factors);
  else
    coef.segment(system.side(), factors.largest().levels)
        .setConstant(problem.null_model().intercepts[0]);
  return coef;
}

} // namespace slsfast::detail
