// The part of a penalty that is not smooth: ℓ1 terms, norms of groups, and bounds.
#pragma once

#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// The term ‖scales∘β‖₂ over some coefficients.
struct Group {
  Vector scaled(const Vector& coef) const { return scales.cwiseProduct(coef(members)); }

  std::vector<Index> members;
  Vector scales;
};

struct Kinks {
  bool any() const { return thresholds.size() > 0 || !groups.empty() || lower.size() > 0; }
  double threshold(Index j) const { return thresholds.size() > 0 ? thresholds[j] : 0.0; }
  double least(Index j) const { return lower.size() > 0 ? lower[j] : -kInfinity; }
  double most(Index j) const { return upper.size() > 0 ? upper[j] : kInfinity; }

  /// For coefficients within the bounds.
  double value(const Vector& coef) const;
  /// value(to) − value(from), without the rounding of either.
  double change(const Vector& from, const Vector& to) const;
  Vector clamped(Vector coef) const;

  /// The b that minimises curvature·b²/2 − pull·b plus the kinks of coefficient j, in no group.
  double proximal(Index j, double pull, double curvature) const;
  /// The same for a group, with one pull and one curvature for each member.
  static Vector proximal(const Group& group, const Vector& pull, const Vector& curvature);
  /// The same for all the coefficients at once.
  Vector proximal(const Vector& pull, const Vector& curvature) const;

  /// The least multiple of these kinks that holds every coefficient that has one at 0 against this
  /// gradient.
  double steepness(const Vector& gradient) const;

  /// The kinks of these coefficients alone, which are in order. Where they split a group, its other
  /// members must be 0.
  Kinks on(const std::vector<Index>& indices) const;
  Kinks times(double factor) const;

  Vector thresholds;   ///< Each coefficient's factor on |β|, or empty.
  Vector lower, upper; ///< Both, or neither.
  std::vector<Group> groups;
};

} // namespace slsfast::detail
