// Coordinate descent finds which coefficients are off their kinks. Newton's method on those then
// finishes exactly, however correlated the columns are.
#include "solve/penalty/proximal.hpp"

#include <algorithm>
#include <cmath>

#include "solve/algebra/cholesky.hpp"

namespace slsfast::detail {
namespace {

/// Along dependent columns the objective is linear. This much damping makes that a long step, which
/// ends at a kink.
constexpr double kFaceDamping = 1e-12;
/// The search ends once a sweep gains this share of all that was gained: ten digits of the step.
constexpr double kNegligibleGain = 1e-20;

class Descent {
public:
  Descent(const Matrix& hessian, Vector gradient, Vector from, const Kinks& kinks,
          const Fixed& fixed)
      : hessian_(hessian), gradient_(std::move(gradient)), coef_(std::move(from)), kinks_(kinks),
        fixed_(fixed), grouped_(coef_.size()) {
    for (const Group& group : kinks.groups)
      for (const Index j : group.members) grouped_[j] = true;
  }

  const Vector& coef() const { return coef_; }

  /// Returns the squared length of the move in the Hessian's norm.
  double move(Index j, double to) {
    const double change = to - coef_[j];
    if (change != 0.0) gradient_ += change * hessian_.col(j);
    coef_[j] = to;
    return hessian_(j, j) * change * change;
  }

  /// Returns the sum of the moves' squared lengths.
  double sweep() {
    double moved = 0.0;
    for (Index j = 0; j < coef_.size(); ++j)
      if (!fixed_[j] && !grouped_[j])
        moved +=
            move(j, kinks_.proximal(j, hessian_(j, j) * coef_[j] - gradient_[j], hessian_(j, j)));
    for (const Group& group : kinks_.groups) {
      const Vector to = group_step(group);
      for (Index a = 0; a < to.size(); ++a) moved += move(group.members[a], to[a]);
    }
    return moved;
  }

  /// A Newton step on the coefficients that are off their kinks. Returns false if one met a kink.
  bool solve_face(Context& context) {
    const std::vector<Index> face = free_coefficients();
    const auto size = static_cast<Index>(face.size());
    Matrix block = allocate(size, size);
    for_columns(block, context, [&](Index first, Index count) {
      for (Index a = first; a < first + count; ++a) block.col(a) = hessian_.col(face[a])(face);
    });
    const Vector from = coef_(face), gradient = gradient_(face);
    const Kinks kinks = kinks_.on(face);
    const Vector step =
        newton_step(materialise(block, context), gradient, from, kinks, face, context);

    // Where each coefficient would meet a kink, and after what share of the step.
    Vector stops(size), shares(size);
    for (Index a = 0; a < size; ++a) {
      stops[a] = step[a] > 0.0 ? kinks.most(a) : kinks.least(a);
      if (kinks.threshold(a) > 0.0 && step[a] * from[a] < 0.0 && stops[a] * from[a] < 0.0)
        stops[a] = 0;
      shares[a] = step[a] == 0.0 ? kInfinity : (stops[a] - from[a]) / step[a];
    }
    const auto at = [&](double share) -> Vector {
      return (shares.array() <= share).select(stops, from + share * step);
    };
    const auto gain = [&](const Vector& to) {
      return -(to - from).dot(gradient + 0.5 * block * (to - from)) - kinks.change(from, to);
    };
    const double first = size > 0 ? std::min(1.0, shares.minCoeff()) : 1.0;
    double share = first;
    for (double longer = 1.0; longer > std::max(first, 0.01); longer /= 3) { // meet several at once
      context.poll();
      if (gain(at(longer)) <= gain(at(first))) continue;
      share = longer;
      break;
    }
    // A group's norm is not quadratic, so Newton's step can overshoot.
    for (int trial = 0; !kinks.groups.empty() && share > 0.0 && !(gain(at(share)) > 0.0); ++trial)
      share = trial < 20 ? share / 2 : 0.0;
    const Vector to = at(share);
    for (Index a = 0; a < size; ++a) move(face[a], to[a]);
    return first == 1.0 || share < first;
  }

private:
  /// Zero if that is best. Otherwise a proximal step, with curvatures that bound the group's block
  /// from above by Gershgorin's theorem, and that are exact for the levels of a factor.
  Vector group_step(const Group& group) const {
    const Matrix block = hessian_(group.members, group.members);
    const Vector from = coef_(group.members);
    Vector gradient = gradient_(group.members), pull_at_zero = block * from - gradient;
    for (Index a = 0; a < from.size(); ++a)
      if (fixed_[group.members[a]]) gradient[a] = pull_at_zero[a] = 0.0;
    if (pull_at_zero.cwiseQuotient(group.scales).norm() <= 1.0) return Vector::Zero(from.size());
    const Vector roots = block.diagonal().cwiseSqrt().cwiseMax(1e-150);
    const Vector curvature = roots.cwiseProduct(block.cwiseAbs() * roots.cwiseInverse());
    return Kinks::proximal(group, curvature.cwiseProduct(from) - gradient, curvature);
  }

  std::vector<Index> free_coefficients() const {
    std::vector<Index> face;
    for (Index j = 0; j < coef_.size(); ++j) {
      const double b = coef_[j];
      const bool kinked =
          (b == 0.0 && kinks_.threshold(j) > 0.0) || b <= kinks_.least(j) || b >= kinks_.most(j);
      if (!fixed_[j] && !grouped_[j] && !kinked) face.push_back(j);
    }
    for (const Group& group : kinks_.groups)
      if (group.scaled(coef_).norm() > 0.0)
        face.insert(face.end(), group.members.begin(), group.members.end());
    std::sort(face.begin(), face.end());
    return face;
  }

  /// Off their kinks the penalty's terms are smooth, and join the gradient and the Hessian.
  Vector newton_step(Matrix block, Vector gradient, const Vector& from, const Kinks& kinks,
                     const std::vector<Index>& face, Context& context) const {
    Fixed held(face.size());
    for (Index a = 0; a < from.size(); ++a) {
      gradient[a] += std::copysign(kinks.threshold(a), from[a]);
      held[a] = fixed_[face[a]];
    }
    for (const Group& group : kinks.groups) {
      const double norm = group.scaled(from).norm();
      const Vector slope = group.scales.cwiseProduct(group.scaled(from)) / norm;
      gradient(group.members) += slope;
      Matrix bend = -slope * slope.transpose();
      bend.diagonal() += group.scales.cwiseAbs2();
      block(group.members, group.members) += bend / norm;
    }
    block.diagonal() *= 1.0 + kFaceDamping;
    return -Cholesky(std::move(block), held, context).solve(gradient);
  }

  const Matrix& hessian_;
  Vector gradient_, coef_;
  const Kinks& kinks_;
  const Fixed& fixed_;
  std::vector<bool> grouped_;
};

} // namespace

Vector minimise_with_kinks(const Matrix& hessian, const Vector& gradient, const Vector& from,
                           const Kinks& kinks, const Fixed& fixed, Context& context,
                           const Vector& guess) {
  Descent descent(hessian, gradient, from, kinks, fixed);
  double total = 0.0;
  for (Index j = 0; j < guess.size(); ++j) total += descent.move(j, guess[j]);
  for (Index round = 0; round < 100 + from.size(); ++round) {
    for (int sweep = 0; sweep < 4; ++sweep, context.poll()) total += descent.sweep();
    while (!descent.solve_face(context)) context.poll();
    const double floor =
        64 * kEpsilon * kEpsilon * hessian.diagonal().dot(descent.coef().cwiseAbs2());
    if (!(descent.sweep() > kNegligibleGain * total + floor)) break;
    context.poll();
  }
  return descent.coef();
}

} // namespace slsfast::detail
