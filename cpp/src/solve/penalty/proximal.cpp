// Coordinate descent finds which coefficients are off their kinks. Newton's method on those then
// finishes exactly, however correlated the columns are.
#include "solve/penalty/proximal.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "solve/algebra/cholesky.hpp"

namespace slsfast::detail {
namespace {

/// Along dependent columns the objective is linear. This much damping makes that a long step, which
/// ends at a kink.
constexpr double kFaceDamping = 1e-12;
/// The search ends once a sweep gains this share of all that was gained: ten digits of the step.
constexpr double kNegligibleGain = 1e-20;
/// A round lets this many coefficients leave 0, or this share of those that have. With more columns
/// than rows, sweeps over all would free far more than can stay, and Newton's method drops few at a
/// time.
constexpr double kFewestEntrants = 64, kEntrantShare = 0.5;
/// A new factorisation costs as much as leaving this share of the columns out of the old one.
constexpr double kMostLeftOut = 0.03;
/// Newton's method that still overshoots after this many steps is stuck among groups that must
/// leave.
constexpr int kMostShortSteps = 30;
/// From one stage of a search among such groups to the next, the penalty falls by this factor.
constexpr double kWeakening = 3;

/// The coefficients that are off their kinks, where the objective is smooth.
class Face {
public:
  Face(Matrix block, Vector gradient, Vector from, Kinks kinks, Fixed held, Context& context)
      : block_(std::move(block)), gradient_(std::move(gradient)), coef_(std::move(from)),
        kinks_(std::move(kinks)), held_(std::move(held)), context_(context) {}

  const Vector& coef() const { return coef_; }

  /// Newton steps, after each of which the coefficients that met a kink stay there. Returns false
  /// if so many did that the rest are better solved as a new face. With groups the curvature
  /// changes
  /// along a step, so only one is taken, and the answer is whether it went its whole length.
  bool solve() {
    Cholesky factor(curvature(), held_, context_);
    for (;;) {
      const std::vector<Index> stopped = advance(-factor.solve(slope()));
      if (!kinks_.groups.empty()) return stopped.empty() && !overshot_;
      if (stopped.empty()) return true;
      if (static_cast<double>(stopped.size()) >
          1 + kMostLeftOut * static_cast<double>(coef_.size()))
        return false;
      for (const Index a : stopped) factor.leave_out(a);
    }
  }

private:
  /// Off their kinks the penalty's terms are smooth, and join the gradient and the Hessian.
  Vector slope() const {
    Vector slope = gradient_;
    for (Index a = 0; a < coef_.size(); ++a)
      slope[a] += std::copysign(kinks_.threshold(a), coef_[a]);
    for (const Group& group : kinks_.groups) slope(group.members) += slope_of(group);
    return slope;
  }

  Vector slope_of(const Group& group) const {
    return group.scales.cwiseProduct(group.scaled(coef_).normalized());
  }

  Matrix curvature() const {
    Matrix block = materialise(block_, context_);
    for (const Group& group : kinks_.groups) {
      const Vector slope = slope_of(group);
      Matrix bend = -slope * slope.transpose();
      bend.diagonal() += group.scales.cwiseAbs2();
      block(group.members, group.members) += bend / group.scaled(coef_).norm();
    }
    block.diagonal() *= 1.0 + kFaceDamping;
    return block;
  }

  /// Moves along the step, and returns the coefficients that a kink stopped short of its end.
  std::vector<Index> advance(const Vector& step) {
    // Where each coefficient would meet a kink, and after what share of the step.
    const Index size = coef_.size();
    Vector stops(size), shares(size);
    for (Index a = 0; a < size; ++a) {
      stops[a] = step[a] > 0.0 ? kinks_.most(a) : kinks_.least(a);
      if (kinks_.threshold(a) > 0.0 && step[a] * coef_[a] < 0.0 && stops[a] * coef_[a] < 0.0)
        stops[a] = 0;
      shares[a] = step[a] == 0.0 ? kInfinity : (stops[a] - coef_[a]) / step[a];
    }
    const auto at = [&](double share) -> Vector {
      return (shares.array() <= share).select(stops, coef_ + share * step);
    };
    const auto gain = [&](double share) {
      context_.poll();
      const Vector to = at(share), move = to - coef_;
      return -move.dot(gradient_ + 0.5 * (block_ * move)) - kinks_.change(coef_, to);
    };
    const double first = size > 0 ? std::min(1.0, shares.minCoeff()) : 1.0;
    double share = first;
    const double to_beat = first < 1.0 ? gain(first) : 0.0;
    for (double longer = 1.0; longer > std::max(first, 0.01); longer /= 3) { // meet several at once
      if (gain(longer) <= to_beat) continue;
      share = longer;
      break;
    }
    // A group's norm is not quadratic, so Newton's step can overshoot.
    for (int trial = 0; !kinks_.groups.empty() && share > 0.0 && !(gain(share) > 0.0); ++trial)
      share = trial < 40 ? share / 2 : 0.0;
    overshot_ = share > 0.0 && share < first;
    const Vector to = at(share);
    std::vector<Index> stopped;
    for (Index a = 0; first < 1.0 && a < size; ++a)
      if (shares[a] <= share) stopped.push_back(a);
    if (!stopped.empty()) gradient_ += block_ * (to - coef_);
    coef_ = to;
    return stopped;
  }

  Matrix block_;
  Vector gradient_, coef_;
  Kinks kinks_;
  Fixed held_;
  bool overshot_ = false;
  Context& context_;
};

class Descent {
public:
  Descent(const Matrix& hessian, Vector gradient, Vector from, const Kinks& kinks,
          const Fixed& fixed)
      : hessian_(hessian), gradient_(std::move(gradient)), coef_(std::move(from)), kinks_(kinks),
        fixed_(fixed), grouped_(coef_.size()), waiting_(coef_.size()) {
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

  /// Of the coefficients at 0, sweeps will move only those that are pulled hardest.
  void choose_entrants() {
    admit_all();
    std::vector<std::pair<double, Index>> pulls; // as multiples of what holds each at 0
    for (Index j = 0; j < coef_.size(); ++j) {
      if (coef_[j] != 0.0 || fixed_[j] || !(kinks_.threshold(j) > 0.0)) continue;
      const bool can_move = gradient_[j] > 0.0 ? kinks_.least(j) < 0.0 : kinks_.most(j) > 0.0;
      pulls.emplace_back(can_move ? std::abs(gradient_[j]) / kinks_.threshold(j) : 0.0, j);
    }
    for (const Group& group : kinks_.groups) {
      if (group.scaled(coef_).norm() > 0.0) continue;
      const double pull = Vector(gradient_(group.members)).cwiseQuotient(group.scales).norm();
      for (const Index j : group.members) pulls.emplace_back(pull, j);
    }
    const auto entered = static_cast<double>((coef_.array() != 0.0).count());
    const auto most = static_cast<std::size_t>(std::max(kFewestEntrants, kEntrantShare * entered));
    if (pulls.size() <= most || !gradient_.allFinite()) return;
    std::nth_element(pulls.begin(), pulls.begin() + most, pulls.end(), std::greater<>());
    for (const auto& [pull, j] : pulls) waiting_[j] = pull < pulls[most].first;
  }
  /// Sweeps will move nothing that is at 0.
  void admit_none() {
    for (Index j = 0; j < coef_.size(); ++j) waiting_[j] = coef_[j] == 0.0;
    for (const Group& group : kinks_.groups)
      waiting_[group.members[0]] = group.scaled(coef_).norm() == 0.0;
  }
  void admit_all() { std::fill(waiting_.begin(), waiting_.end(), false); }

  /// Returns the sum of the moves' squared lengths.
  double sweep() {
    double moved = 0.0;
    for (Index j = 0; j < coef_.size(); ++j)
      if (!fixed_[j] && !grouped_[j] && !waiting_[j])
        moved +=
            move(j, kinks_.proximal(j, hessian_(j, j) * coef_[j] - gradient_[j], hessian_(j, j)));
    for (const Group& group : kinks_.groups) {
      if (waiting_[group.members[0]]) continue;
      const Vector to = group_step(group);
      for (Index a = 0; a < to.size(); ++a) moved += move(group.members[a], to[a]);
    }
    return moved;
  }

  /// Newton's method on the coefficients that are off their kinks. Returns false if it is
  /// unfinished.
  bool solve_face(Context& context) {
    const std::vector<Index> free = free_coefficients();
    const auto size = static_cast<Index>(free.size());
    Matrix block = allocate(size, size);
    for_columns(block, context, [&](Index first, Index count) {
      for (Index a = first; a < first + count; ++a) block.col(a) = hessian_.col(free[a])(free);
    });
    Fixed held;
    for (const Index j : free) held.push_back(fixed_[j]);
    Face face(std::move(block), gradient_(free), coef_(free), kinks_.on(free), held, context);
    const bool solved = face.solve();
    for (Index a = 0; a < size; ++a) move(free[a], face.coef()[a]);
    return solved;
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

  const Matrix& hessian_;
  Vector gradient_, coef_;
  const Kinks& kinks_;
  const Fixed& fixed_;
  std::vector<bool> grouped_, waiting_;
};

/// Moves `coef` toward the minimum, and says whether it got there. Unless `patient`, it gives up
/// once Newton's method is stuck.
bool descend(const Matrix& hessian, const Vector& gradient, const Vector& from, const Kinks& kinks,
             const Fixed& fixed, Context& context, bool patient, Vector& coef) {
  Descent descent(hessian, gradient, from, kinks, fixed);
  double total = 0.0;
  for (Index j = 0; j < coef.size(); ++j) total += descent.move(j, coef[j]);
  // A group that enters by mistake is slow to leave, so those present get their turn first.
  if (kinks.groups.empty())
    descent.choose_entrants();
  else
    descent.admit_none();
  bool done = false, stuck = false;
  for (Index round = 0; !done && (patient || !stuck) && round < 100 + from.size();
       ++round, context.poll()) {
    for (int sweep = 0; sweep < 4; ++sweep, context.poll()) total += descent.sweep();
    for (int steps = 0; !descent.solve_face(context); context.poll()) {
      if (kinks.groups.empty()) continue;
      stuck = ++steps == kMostShortSteps;
      if (stuck) break;
      descent.admit_none();
      descent.sweep();
    }
    const double floor =
        64 * kEpsilon * kEpsilon * hessian.diagonal().dot(descent.coef().cwiseAbs2());
    const auto is_negligible = [&](double gain) {
      return !(gain > kNegligibleGain * total + floor);
    };
    descent.choose_entrants();
    if (!is_negligible(descent.sweep())) continue;
    descent.admit_all();
    done = is_negligible(descent.sweep());
  }
  coef = descent.coef();
  return done;
}

} // namespace

Vector minimise_with_kinks(const Matrix& hessian, const Vector& gradient, const Vector& from,
                           const Kinks& kinks, const Fixed& fixed, Context& context,
                           const Vector& guess) {
  Vector coef = guess.size() > 0 ? guess : from;
  const auto search = [&](const Kinks& these, bool patient) {
    return descend(hessian, gradient, from, these, fixed, context, patient, coef);
  };
  if (!kinks.groups.empty()) {
    if (search(kinks, false)) return coef;
    // Newton's method cannot take a group to 0, and among dependent columns sweeps do it slowly. So
    // the penalty starts strong, and is weakened in stages that each need few groups to leave.
    for (const Group& group : kinks.groups)
      for (const Index j : group.members) coef[j] = fixed[j] ? from[j] : 0.0;
    const double steepest = kinks.steepness(gradient + hessian * (coef - from));
    for (double factor = std::min(steepest, 1 / kEpsilon) / kWeakening; factor > 1.0;
         factor /= kWeakening)
      search(kinks.times(factor), true);
  }
  search(kinks, true);
  return coef;
}

} // namespace slsfast::detail
