#include "solve/path/chord.hpp"

#include <algorithm>

namespace slsfast::detail {

Chord::Chord(const Anchor& from, const Anchor& to)
    : from_(from), to_(to), chord_(to.coef - from.coef), slope_from_(from.hessian * chord_),
      slope_to_(to.hessian * chord_) {}

double Chord::place(const Vector& coef) const {
  const Vector slope = slope_from_ + slope_to_;
  const double length = slope.dot(chord_);
  return length > 0.0 ? std::clamp(slope.dot(coef - from_.coef) / length, 0.0, 1.0) : 0.0;
}

Matrix Chord::hessian(const Vector& coef) const {
  const double t = place(coef);
  return (1 - t) * from_.hessian + t * to_.hessian;
}

Vector Chord::gradient(const Vector& coef) const {
  const double t = place(coef), s = 1 - t;
  const Vector off = coef - from_.coef - t * chord_;
  return s * s * ((1 + 2 * t) * from_.gradient + t * slope_from_) +
         t * t * ((1 + 2 * s) * to_.gradient - s * slope_to_) + s * (from_.hessian * off) +
         t * (to_.hessian * off);
}

} // namespace slsfast::detail
