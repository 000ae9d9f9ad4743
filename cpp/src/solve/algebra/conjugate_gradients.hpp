// Preconditioned conjugate gradients, for a positive semidefinite A that is known by its products.
#pragma once

#include <utility>

#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// Approaches the solution of A·x = b from x = 0. The caller decides when to stop.
///
/// `precondition(r)` returns M⁻¹r, for an M that resembles A.
template <class Precondition> class ConjugateGradients {
public:
  ConjugateGradients(Vector b, Precondition precondition)
      : precondition_(std::move(precondition)), x_(Vector::Zero(b.size())), residual_(std::move(b)),
        direction_(precondition_(residual_)), residual_square_(residual_.dot(direction_)) {}

  /// One iteration, in which `times(v)` returns A·v. Returns how many times v was added to x,
  /// which is 0 if no further progress is possible.
  template <class Times> double advance(Times&& times) {
    if (!(residual_square_ > 0.0)) return 0.0;
    const Vector image = times(direction_);
    const double curvature = direction_.dot(image);
    if (!(curvature > 0.0)) return 0.0;
    const double length = residual_square_ / curvature;
    x_ += length * direction_;
    residual_ -= length * image;
    last_gain_ = length * residual_square_;
    gain_ += last_gain_;
    ++iterations_;

    const Vector preconditioned = precondition_(residual_);
    const double before = std::exchange(residual_square_, residual_.dot(preconditioned));
    direction_ = preconditioned + residual_square_ / before * direction_;
    return length;
  }

  const Vector& solution() const { return x_; }
  /// b − A·x
  const Vector& residual() const { return residual_; }
  /// The residual's square in the norm of M⁻¹.
  double residual_square() const { return residual_square_; }
  int iterations() const { return iterations_; }
  /// bᵀx, which rises toward bᵀA⁻¹b: the square of the Newton decrement, if b is a gradient.
  double gain() const { return gain_; }
  /// A guess at what `gain` still lacks, by the rule of Nash and Sofer. It is not a bound.
  double likely_shortfall() const { return iterations_ > 0 ? iterations_ * last_gain_ : kInfinity; }

private:
  Precondition precondition_;
  Vector x_, residual_, direction_;
  double residual_square_, gain_ = 0.0, last_gain_ = 0.0;
  int iterations_ = 0;
};

} // namespace slsfast::detail
