#include "solve/algebra/square.hpp"

namespace slsfast::detail {

Matrix allocate(Index rows, Index cols) {
  Matrix matrix(rows, cols);
  prefer_huge_pages(matrix.data(), matrix.size() * sizeof(double));
  return matrix;
}

Matrix symmetric(const double* triangle, Index side, Context& context) {
  const Eigen::Map<const Matrix> upper(triangle, side, side);
  Matrix whole = allocate(side, side);
  for_columns(whole, context, [&](Index first, Index count) {
    constexpr Index strip = 32; // columns whose next lines all stay in the first-level cache
    for (Index left = first, end = first + count; left < end; left += strip) {
      const Index right = std::min(left + strip, end);
      for (Index j = left; j < right; ++j) whole.col(j).head(j + 1) = upper.col(j).head(j + 1);
      for (Index i = left + 1; i < side; ++i)
        for (Index j = left; j < std::min(i, right); ++j) whole(i, j) = upper(j, i);
    }
  });
  return whole;
}

void subtract_product(Matrix& to, const double* a, const double* b, Index depth, Context& context) {
  constexpr Index tile = 384, slice = 4096;
  const Index side = to.rows(), tiles = (side + tile - 1) / tile;
  for (Index k = 0; k < depth; k += slice) {
    context.for_runs(tiles * tiles, 1, [&](Index index, Index) {
      const Index i = index % tiles * tile, j = index / tiles * tile;
      context.kernels().subtract_product(std::min(tile, side - i), std::min(tile, side - j),
                                         std::min(slice, depth - k), a + k * side + i,
                                         b + k * side + j, &to(i, j), side);
    });
  }
}

Matrix times_transposed(const Matrix& a, const Matrix& b, Context& context) {
  Matrix product = materialise(Matrix::Zero(a.rows(), a.rows()), context);
  subtract_product(product, a.data(), b.data(), a.cols(), context);
  assign(product, Matrix::Zero(a.rows(), a.rows()) - product, context);
  return product;
}

} // namespace slsfast::detail
