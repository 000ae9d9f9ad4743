// MatrixView, the public handle on a design.
#include <utility>

#include "design/column.hpp"
#include "errors.hpp"

namespace slsfast {
namespace {

using detail::refuse;

void check_shape(Index rows, Index cols) {
  if (rows < 0 || cols < 0) refuse("X cannot have ", rows, " rows and ", cols, " columns.");
}

auto dense(const void* data, detail::Scalar type, Index rows, Index cols, Order order,
           Index stride) {
  check_shape(rows, cols);
  if (!data && rows > 0 && cols > 0) refuse("X's data pointer is null.");
  const bool by_rows = order == Order::row_major;
  const Index line = by_rows ? cols : rows;
  if (stride == 0) stride = line;
  if (stride < line) refuse("X's stride is ", stride, ", but must be 0 or at least ", line, ".");
  return detail::dense_design(data, type, rows, cols, by_rows ? stride : 1, by_rows ? 1 : stride);
}

template <class Position>
auto compressed(const double* values, const Position* indices, const Position* starts, Index rows,
                Index cols, Order order) {
  check_shape(rows, cols);
  const bool by_rows = order == Order::row_major;
  if (!starts || (starts[by_rows ? rows : cols] > 0 && (!values || !indices)))
    refuse("One of the sparse X's pointers is null.");
  return detail::sparse_design(values, indices, starts, rows, cols, by_rows);
}

} // namespace

MatrixView::MatrixView(std::shared_ptr<const detail::Design> design) : design_(std::move(design)) {}

MatrixView::MatrixView(const double* data, Index rows, Index cols, Order order, Index stride)
    : design_(dense(data, detail::Scalar::f64, rows, cols, order, stride)) {}

MatrixView::MatrixView(const float* data, Index rows, Index cols, Order order, Index stride)
    : design_(dense(data, detail::Scalar::f32, rows, cols, order, stride)) {}

MatrixView MatrixView::sparse(const double* values, const std::int32_t* indices,
                              const std::int32_t* starts, Index rows, Index cols, Order order) {
  return MatrixView(compressed(values, indices, starts, rows, cols, order));
}

MatrixView MatrixView::sparse(const double* values, const std::int64_t* indices,
                              const std::int64_t* starts, Index rows, Index cols, Order order) {
  return MatrixView(compressed(values, indices, starts, rows, cols, order));
}

Index MatrixView::rows() const { return design_->rows(); }
Index MatrixView::cols() const { return design_->cols(); }

} // namespace slsfast
