// The loss near the straight line between two points whose gradients and Hessians are known.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

struct Anchor : Point {
  Matrix hessian;
};

class Chord {
public:
  /// The anchors must outlive the chord.
  Chord(const Anchor& from, const Anchor& to);

  /// Interpolated linearly, at the place on the chord that is nearest to `coef`.
  Matrix hessian(const Vector& coef) const;
  /// Hermite's cubic gives the gradient on the chord, and the Hessian there the way off it.
  Vector gradient(const Vector& coef) const;

private:
  /// From 0 at one end to 1 at the other.
  double place(const Vector& coef) const;

  const Anchor &from_, &to_;
  Vector chord_;
  Vector slope_from_, slope_to_; ///< The gradient's derivatives along the chord, at its ends.
};

} // namespace slsfast::detail
