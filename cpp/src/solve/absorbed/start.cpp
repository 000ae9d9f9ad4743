#include "solve/absorbed/start.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "family/tails.hpp"

namespace slsfast::detail {
namespace {

/// For each level of one factor, the totals of y and of the means that the earlier factors' ratios
/// give.
Eigen::Array2Xd sum_by_level(const Table& table, const Factors& factors, Index which,
                             const double* ratios) {
  const AbsorbedFactor& factor = factors[which];
  std::vector<Eigen::Array2Xd> totals;
  Table::Scan plan{false, false};
  plan.most_parts = threads_for(factors.rows(), factor.levels, table.context());
  plan.prepare = [&](int parts) { totals.resize(parts); };
  table.scan(plan, [&](int part, const Workplace& place) -> Table::Visitor {
    double* sums = totals[part].setZero(2, factor.levels).data();
    return [&, sums, room = place.by_row()](const Block& block) mutable {
      const Index rows = block.rows;
      double* means = room.data();
      if (block.offset)
        table.context().kernels().exponentiate(rows, block.offset, means);
      else
        std::fill_n(means, rows, 1.0);
      for (Index f = 0; f < which; ++f) {
        const double* own = ratios + factors[f].start;
        const std::int32_t* codes = factors[f].codes + block.first;
        for (Index i = 0; i < rows; ++i) means[i] *= own[codes[i]];
      }
      const std::int32_t* codes = factor.codes + block.first;
      const double *y = block.y, *weights = block.weights;
      for (Index i = 0; i < rows; ++i)
        Eigen::Array2d::Map(sums + Index{2} * codes[i]) +=
            weights[i] * Eigen::Array2d(y[i], means[i]);
    };
  });
  for (std::size_t part = 1; part < totals.size(); ++part) totals[0] += totals[part];
  return std::move(totals[0]);
}

/// One round of proportional fitting: factor by factor, scale each level's means so that they add
/// up to its y. Counts can differ by many orders of magnitude between levels, and from above
/// Newton's method comes down only by a factor of e at each step.
Vector match_totals(const Table& table, const Factors& factors) {
  Eigen::ArrayXd ratios(factors.levels());
  for (Index f = 0; f < factors.count(); ++f) {
    const Eigen::Array2Xd totals = sum_by_level(table, factors, f, ratios.data());
    auto own = ratios.segment(factors[f].start, factors[f].levels);
    own = totals.row(0) / totals.row(1);
    own = (own > 0.0 && own < kInfinity).select(own, 1.0);
  }
  return ratios.log();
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
