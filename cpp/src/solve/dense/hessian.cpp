#include "solve/dense/hessian.hpp"

#include "solve/algebra/square.hpp"

namespace slsfast::detail {

Matrix assemble(const Problem& problem, const double* triangles, Index side) {
  if (side == 0) side = problem.side;
  Context& context = problem.context();
  if (problem.blocks == 1) return symmetric(triangles, side, context);
  const Index size = side * problem.blocks, first = problem.all_classes() ? 0 : 1;
  Matrix whole = materialise(Matrix::Zero(size, size), context);
  const auto block = [&](Index k, Index l) {
    return whole.block((k - first) * side, (l - first) * side, side, side);
  };
  for (Index k = 1; k <= problem.traits.predictors; ++k) {
    for (Index l = 0; l < k; ++l, triangles += side * side) {
      const Matrix pair = symmetric(triangles, side, context);
      block(k, k) += pair;
      if (l < first) continue;
      block(l, l) += pair;
      block(k, l) = block(l, k) = -pair;
    }
  }
  return whole;
}

} // namespace slsfast::detail
