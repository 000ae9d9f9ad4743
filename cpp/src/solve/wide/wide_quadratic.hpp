// A quadratic model whose matrix is known only by its head's block A, its diagonal, and passes that
// multiply by it. The head is minimised exactly for any value of the other coefficients, the tail.
// That leaves the Schur complement of A, which is close to diagonal.
#pragma once

#include "solve/algebra/cholesky.hpp"
#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// How well to solve, as decrements.
struct Accuracy {
  double enough; ///< A decrement below this would end the fit, and so has to be certain.
  bool certain;  ///< It has to be certain in any case.
};

class WideQuadratic {
public:
  /// `product` is the request that multiplies by the matrix, but for its direction. `block` is the
  /// matrix on the `head`. Neither it nor `diagonal` has the ridge.
  WideQuadratic(Problem& problem, Request product, std::vector<Index> head, Matrix block,
                Vector diagonal);

  /// Minimise gradientᵀδ + δᵀ(H + ridge)δ/2 + kinks(from + δ).
  Step minimise(const Vector& gradient, const Vector& from, const Penalty& penalty,
                const Fixed& fixed, Accuracy accuracy) const;

  const Vector& diagonal() const { return diagonal_; }
  const Matrix& block() const { return block_; }

private:
  class Solve;

  Problem& problem_;
  Request product_;
  std::vector<Index> head_;
  Matrix block_;
  Vector diagonal_;
};

} // namespace slsfast::detail
