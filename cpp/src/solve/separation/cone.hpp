// The directions along which no margin falls, found exactly.
//
// Minimise Σ max(0, 1 − margin)². At its minimum the residuals combine their rows to zero, so those
// rows cannot all rise, and by Farkas's lemma none of them can. Keep to the directions that leave
// them still, and repeat until every row that still moves has risen.
#pragma once

#include "design/sparse_block.hpp"
#include "pass/context.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// A basis, one vector a column. Vector k alone has an entry at pivots[k].
struct Subspace {
  Matrix basis;
  std::vector<Index> pivots;
};

/// The null space of a Gram matrix, with 0 for the fixed coefficients.
Subspace null_space(const Matrix& gram, const Fixed& fixed, Context& context);

struct Cone {
  Subspace span;    ///< The smallest subspace that holds all such directions.
  Vector direction; ///< One that raises every margin that any of them raises.
  Vector margins;   ///< Along it: at least 1, or exactly 0.
};

/// Each row of `constraints` times a direction is a margin. Only directions `within` count.
Cone find_cone(const SparseBlock& constraints, Subspace within, Context& context);

/// Whether a sum is nothing but the rounding of its terms, whose sizes add to `size`.
inline bool cancels(double sum, double size) { return std::abs(sum) <= 1e-7 * size; }

} // namespace slsfast::detail
