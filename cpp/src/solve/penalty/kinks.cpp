#include "solve/penalty/kinks.hpp"

#include <algorithm>
#include <cmath>

namespace slsfast::detail {
namespace {

/// Gives put(a, b) each member's minimiser, from its pull(a) and curvature(a). A wide model calls
/// this for thousands of small groups in each iteration, so it allocates nothing.
///
/// With r the group's norm, each member is pull·r/(curvature·r + scale²), which leaves one equation
/// for r. Its reciprocal is concave in r, so Newton's method rises to the root without passing it.
template <class Pull, class Curvature, class Put>
void shrink_group(const Vector& scales, Pull pull, Curvature curvature, Put put) {
  const auto divisor = [&](Index a, double norm) {
    return curvature(a) * norm + scales[a] * scales[a];
  };
  double norm = 0.0;
  for (int iteration = 0; iteration < 100; ++iteration) {
    double sum = 0.0, fall = 0.0;
    for (Index a = 0; a < scales.size(); ++a) {
      const double inverse = 1 / divisor(a, norm), root = scales[a] * pull(a) * inverse;
      sum += root * root;
      fall += root * root * curvature(a) * inverse;
    }
    const double step = sum > 1.0 && fall > 0.0 ? sum * (std::sqrt(sum) - 1.0) / fall : 0.0;
    norm += step;
    if (!(step > 4 * kEpsilon * norm)) break;
  }
  for (Index a = 0; a < scales.size(); ++a)
    put(a, norm > 0.0 ? pull(a) * norm / divisor(a, norm) : 0.0);
}

} // namespace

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

Vector Kinks::proximal(const Group& group, const Vector& pull, const Vector& curvature) {
  Vector coef(pull.size());
  shrink_group(
      group.scales, [&](Index a) { return pull[a]; }, [&](Index a) { return curvature[a]; },
      [&](Index a, double value) { coef[a] = value; });
  return coef;
}

Vector Kinks::proximal(const Vector& pull, const Vector& curvature) const {
  Vector coef(pull.size());
  for (Index j = 0; j < coef.size(); ++j) coef[j] = proximal(j, pull[j], curvature[j]);
  for (const Group& group : groups) {
    const std::vector<Index>& at = group.members;
    shrink_group(
        group.scales, [&](Index a) { return pull[at[a]]; },
        [&](Index a) { return curvature[at[a]]; },
        [&](Index a, double value) { coef[at[a]] = value; });
  }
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
    std::vector<Index> members, present;
    for (std::size_t a = 0; a < group.members.size(); ++a) {
      const auto found = std::lower_bound(indices.begin(), indices.end(), group.members[a]);
      if (found == indices.end() || *found != group.members[a]) continue;
      members.push_back(found - indices.begin());
      present.push_back(static_cast<Index>(a));
    }
    if (!members.empty()) part.groups.push_back({std::move(members), group.scales(present)});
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
