// Coordinate descent finds the support; a linear solve on the support then finishes exactly,
// however correlated the columns are.
#include "solve/penalty/lasso.hpp"

#include <algorithm>
#include <cmath>

#include "solve/algebra/cholesky.hpp"

namespace slsfast::detail {
namespace {

struct Lasso {
  double threshold(Index j) const { return j == 0 ? 0.0 : l1; }

  void move(Index j, double to) {
    gradient += (to - coef[j]) * hessian.col(j);
    coef[j] = to;
  }

  /// Returns the sum of the moves' squared lengths in the Hessian's norm.
  double sweep() {
    double moved = 0.0;
    for (Index j = 0; j < coef.size(); ++j) {
      const double curvature = hessian(j, j);
      if (fixed[j]) continue;
      const double pull = curvature * coef[j] - gradient[j];
      const double excess = std::abs(pull) - threshold(j);
      const double to =
          excess > 0.0 && curvature > 0.0 ? std::copysign(excess / curvature, pull) : 0.0;
      if (to == coef[j]) continue;
      moved += curvature * (to - coef[j]) * (to - coef[j]);
      move(j, to);
    }
    return moved;
  }

  /// Head for the minimum with the present signs. Returns false if a coefficient hit 0 on the way.
  bool solve_support(Context& context) {
    std::vector<Index> support;
    for (Index j = 0; j < coef.size(); ++j)
      if (!fixed[j] && (j == 0 || coef[j] != 0.0)) support.push_back(j);
    const auto size = static_cast<Index>(support.size());
    Matrix block = allocate(size, size);
    for_columns(block, context, [&](Index first, Index count) {
      for (Index a = first; a < first + count; ++a)
        for (Index b = 0; b < size; ++b) block(b, a) = hessian(support[b], support[a]);
    });
    Vector pull(size), from(size), thresholds(size);
    for (Index a = 0; a < size; ++a) {
      from[a] = coef[support[a]];
      thresholds[a] = threshold(support[a]);
      pull[a] = -gradient[support[a]] - std::copysign(thresholds[a], from[a]);
    }
    // Along dependent columns the objective is linear. Damping makes that a long step, to a zero.
    block.diagonal() *= 1.0 + 1e-12;
    const Vector step =
        Cholesky(materialise(block, context), Fixed(support.size()), context).solve(pull);

    const auto crossing = [&](Index a) {
      return thresholds[a] > 0.0 && step[a] * from[a] < 0.0 ? -from[a] / step[a] : kInfinity;
    };
    const auto clipped = [&](double length) {
      Vector change = length * step;
      for (Index a = 0; a < size; ++a)
        if (crossing(a) <= length) change[a] = -from[a];
      return change;
    };
    const auto gain = [&](const Vector& change) { return change.dot(pull - 0.5 * block * change); };
    double first = 1.0;
    for (Index a = 0; a < size; ++a) first = std::min(first, crossing(a));
    Vector change = clipped(first);
    for (double length = 1.0; length > std::max(first, 0.01); length /= 3) { // drop several at once
      context.poll();
      if (gain(clipped(length)) <= gain(change)) continue;
      change = clipped(length);
      break;
    }
    for (Index a = 0; a < size; ++a) move(support[a], from[a] + change[a]);
    return first == 1.0;
  }

  const Matrix& hessian;
  Vector gradient, coef;
  double l1;
  const Fixed& fixed;
};

} // namespace

Vector solve_lasso(const Matrix& hessian, const Vector& gradient, const Vector& from, double l1,
                   const Fixed& fixed, Context& context) {
  Lasso lasso{hessian, gradient, from, l1, fixed};
  double total = 0.0;
  for (Index round = 0; round < 20 + from.size(); ++round) {
    for (int sweep = 0; sweep < 4; ++sweep, context.poll()) total += lasso.sweep();
    while (!lasso.solve_support(context)) context.poll();
    const double floor = 64 * kEpsilon * kEpsilon * hessian.diagonal().dot(lasso.coef.cwiseAbs2());
    if (!(lasso.sweep() > 1e-20 * total + floor)) break;
    context.poll();
  }
  return lasso.coef;
}

} // namespace slsfast::detail
