// A quadratic model whose matrix is known only by its head's block A, its diagonal, and products
// with it. The head is minimised exactly for any value of the other coefficients, the tail.
// That leaves the Schur complement of A, which is close to diagonal.
#pragma once

#include "solve/algebra/cholesky.hpp"
#include "solve/refine/step_solver.hpp"
#include "solve/wide/products.hpp"

namespace slsfast::detail {

/// How well to solve, as decrements.
struct Accuracy {
  double enough; ///< A decrement below this would end the fit, and so has to be certain.
  bool certain;  ///< It has to be certain in any case.
};

class WideQuadratic {
public:
  /// `block` is the matrix on the `head`. Neither it, `diagonal` nor `products` has the ridge.
  WideQuadratic(Context& context, std::unique_ptr<Products> products, std::vector<Index> head,
                Matrix block, Vector diagonal);

  /// Minimise gradientᵀδ + δᵀ(H + ridge)δ/2 + kinks(from + δ).
  Step minimise(const Vector& gradient, const Vector& from, const Penalty& penalty,
                const Fixed& fixed, Accuracy accuracy) const;

  const Vector& diagonal() const { return diagonal_; }
  const Matrix& block() const { return block_; }

private:
  class Solve;

  Context& context_;
  std::unique_ptr<Products> products_;
  std::vector<Index> head_;
  Matrix block_;
  Vector diagonal_;
};

} // namespace slsfast::detail
