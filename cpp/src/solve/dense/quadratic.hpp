// A dense Hessian, and the minimum of the quadratic model that it makes with the penalty.
#pragma once

#include "solve/algebra/cholesky.hpp"
#include "solve/algebra/secants.hpp"
#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

class DenseQuadratic {
public:
  /// `hessian` is the loss's alone, and with `single` it was multiplied in float32. `curvature` is
  /// the rows' total, which sizes the damping if the matrix is singular.
  DenseQuadratic(const Problem& problem, Matrix hessian, bool single, double curvature);

  /// Follow the problem's penalty and fixed coefficients, which have changed.
  void refresh();
  /// Correct the Hessian so that it explains the change of gradient between two points.
  void learn(const Point& before, const Point& after);
  Step step(const Point& point) const;

  /// The spectral radius of H⁻¹·difference, roughly.
  double departure(const Matrix& difference) const;
  /// False if float32 was too coarse for this matrix.
  bool trusted() const { return trusted_; }

  /// Without the ridge.
  const Matrix& hessian() const { return hessian_; }
  /// With the ridge.
  Vector diagonal() const;
  /// Of the matrix scaled to a unit diagonal.
  double smallest_eigenvalue() const { return factor().smallest_eigenvalue(); }

private:
  Matrix model() const;
  const Cholesky& factor() const;
  bool factor_again();

  const Problem* problem_;
  Matrix hessian_;
  Vector damping_;
  double curvature_;
  bool single_, trusted_ = true, flat_ = false;
  mutable std::optional<Cholesky> factor_;
  Secants secants_;
};

} // namespace slsfast::detail
