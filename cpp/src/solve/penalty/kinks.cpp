#include "solve/penalty/kinks.hpp"

#include <algorithm>
#include <cmath>

namespace slsfast::detail {

double Kinks::value(const Vector& coef) const {
  double sum = thresholds.dot(coef.head(thresholds.size()).cwiseAbs());
  for (const Group& group : groups) sum += group.scaled(coef).norm();
  return sum;
}

double Kinks::change(const Vector& from, const Vector& to) const {
  double sum = thresholds.size() > 0 ? thresholds.dot(to.cwiseAbs() - from.cwiseAbs()) : 0.0;
  for (const Group& group : groups) {
    const Vector a = group.scaled(from), b = group.scaled(to);
    if (const double norms = a.norm() + b.norm(); norms > 0.0) sum += (b - a).dot(b + a) / norms;
  }
  return sum;
}

Vector Kinks::clamped(Vector coef) const {
  if (lower.size() > 0) coef = coef.cwiseMax(lower).cwiseMin(upper);
  return coef;
}

double Kinks::proximal(Index j, double pull, double curvature) const {
  const double excess = std::abs(pull) - threshold(j);
  const double best = excess > 0.0 && curvature > 0.0 ? std::copysign(excess / curvature, pull) : 0;
  return std::clamp(best, least(j), most(j));
}

// With r the group's norm, each member is pull·r/(curvature·r + scale²), which leaves one equation
// for r. Its reciprocal is concave in r, so Newton's method rises to the root without passing it.
Vector Kinks::proximal(const Group& group, const Vector& pull, const Vector& curvature) {
  if (!(pull.cwiseQuotient(group.scales).norm() > 1.0)) return Vector::Zero(pull.size());
  const Eigen::ArrayXd squares = group.scales.array().square();
  double norm = 0.0;
  for (int iteration = 0; iteration < 100; ++iteration) {
    const Eigen::ArrayXd divisors = curvature.array() * norm + squares;
    const Eigen::ArrayXd terms = squares * (pull.array() / divisors).square();
    const double sum = terms.sum(), fall = (terms * curvature.array() / divisors).sum();
    const double step = fall > 0.0 ? sum * (std::sqrt(sum) - 1.0) / fall : 0.0;
    norm += step;
    if (!(step > 4 * kEpsilon * norm)) break;
  }
  return pull.array() * norm / (curvature.array() * norm + squares);
}

Vector Kinks::proximal(const Vector& pull, const Vector& curvature) const {
  Vector coef(pull.size());
  for (Index j = 0; j < coef.size(); ++j) coef[j] = proximal(j, pull[j], curvature[j]);
  for (const Group& group : groups)
    coef(group.members) = proximal(group, pull(group.members), curvature(group.members));
  return coef;
}

double Kinks::steepness(const Vector& gradient) const {
  double steepest = 0.0;
  for (Index j = 0; j < thresholds.size(); ++j) {
    const bool can_move = gradient[j] > 0.0 ? least(j) < 0.0 : most(j) > 0.0;
    if (thresholds[j] > 0.0 && can_move)
      steepest = std::max(steepest, std::abs(gradient[j]) / thresholds[j]);
  }
  for (const Group& group : groups)
    steepest =
        std::max(steepest, Vector(gradient(group.members)).cwiseQuotient(group.scales).norm());
  return steepest;
}

Kinks Kinks::on(const std::vector<Index>& indices) const {
  Kinks part;
  if (thresholds.size() > 0) part.thresholds = thresholds(indices);
  if (lower.size() > 0) part.lower = lower(indices), part.upper = upper(indices);
  for (const Group& group : groups) {
    if (!std::binary_search(indices.begin(), indices.end(), group.members[0])) continue;
    for (Index& member : part.groups.emplace_back(group).members)
      member = std::lower_bound(indices.begin(), indices.end(), member) - indices.begin();
  }
  return part;
}

Kinks Kinks::times(double factor) const {
  Kinks multiple = *this;
  multiple.thresholds *= factor;
  for (Group& group : multiple.groups) group.scales *= factor;
  return multiple;
}

} // namespace slsfast::detail
