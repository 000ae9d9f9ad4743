// Views of the caller's memory. Nothing here copies or owns data, which must outlive the call.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

namespace slsfast {

using Index = std::int64_t;

namespace detail {
class Design;
}

/// One float64 value a row, contiguous. An empty view means "not given".
struct VectorView {
  VectorView() = default;
  VectorView(const double* values, Index count) : data(values), size(count) {}
  VectorView(const std::vector<double>& values)
      : data(values.data()), size(static_cast<Index>(values.size())) {}

  const double* data = nullptr;
  Index size = 0;
};

/// One level a row, numbered from 0, contiguous.
struct CodeView {
  CodeView() = default;
  CodeView(const std::int32_t* codes, Index count) : data(codes), size(count) {}
  CodeView(const std::vector<std::int32_t>& codes)
      : data(codes.data()), size(static_cast<Index>(codes.size())) {}

  const std::int32_t* data = nullptr;
  Index size = 0;
};

enum class Order { row_major, column_major };

/// The predictors, one row an observation, with no column for the intercept.
class MatrixView {
public:
  /// A dense matrix. `stride` is the distance, in elements, between rows (row-major) or columns
  /// (column-major); 0 means that they follow each other directly.
  MatrixView(const double* data, Index rows, Index cols, Order order = Order::row_major,
             Index stride = 0);
  MatrixView(const float* data, Index rows, Index cols, Order order = Order::row_major,
             Index stride = 0);

  /// A compressed sparse matrix: CSR when row-major, CSC when column-major. Within each row or
  /// column the indices must increase.
  static MatrixView sparse(const double* values, const std::int32_t* indices,
                           const std::int32_t* starts, Index rows, Index cols, Order order);
  static MatrixView sparse(const double* values, const std::int64_t* indices,
                           const std::int64_t* starts, Index rows, Index cols, Order order);

  Index rows() const;
  Index cols() const;

private:
  friend class detail::Design;
  explicit MatrixView(std::shared_ptr<const detail::Design> design);
  std::shared_ptr<const detail::Design> design_;
};

} // namespace slsfast
