// Work on matrices whose side is the number of coefficients. They can take gigabytes, so it is
// shared among the threads and can be interrupted. No result depends on the number of threads.
#pragma once

#include <algorithm>

#include "memory.hpp"
#include "pass/context.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// Call `work(first, count)` on runs of the matrix's columns.
template <class Work> void for_columns(const Matrix& matrix, Context& context, Work work) {
  context.for_runs(matrix.cols(), std::max<Index>(32, kSweep / (matrix.rows() + 1)), work);
}

/// With entries that are not yet set.
Matrix allocate(Index rows, Index cols);

/// `entries` is an entry-wise expression, and may mention `to`.
template <class Entries> void assign(Matrix& to, const Entries& entries, Context& context) {
  for_columns(to, context, [&](Index first, Index count) {
    to.middleCols(first, count) = entries.middleCols(first, count);
  });
}

template <class Entries> Matrix materialise(const Entries& entries, Context& context) {
  Matrix matrix = allocate(entries.rows(), entries.cols());
  assign(matrix, entries, context);
  return matrix;
}

/// The symmetric matrix of which a pass has filled one triangle.
Matrix symmetric(const double* triangle, Index side, Context& context);

/// to −= A·Bᵀ, for column-major A and B with `depth` columns and as many rows as `to`.
void subtract_product(Matrix& to, const double* a, const double* b, Index depth, Context& context);

/// A·Bᵀ, for square A and B.
Matrix times_transposed(const Matrix& a, const Matrix& b, Context& context);

} // namespace slsfast::detail
