// Loops over rows that each hold only a few values, which are fast only if their number is a
// constant.
#pragma once

#include <type_traits>

#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// Call `work(width)`, with a small width as a constant, so that the compiler unrolls the short
/// loop that each row needs.
template <class Work> void with_width(Index width, Work work) {
  switch (width) {
  case 1:
    return work(std::integral_constant<Index, 1>());
  case 2:
    return work(std::integral_constant<Index, 2>());
  case 3:
    return work(std::integral_constant<Index, 3>());
  case 4:
    return work(std::integral_constant<Index, 4>());
  default:
    return work(width);
  }
}

/// Such a width as Eigen states a size.
template <class Width> inline constexpr int kSizeOf = Eigen::Dynamic;
template <Index width>
inline constexpr int kSizeOf<std::integral_constant<Index, width>> = static_cast<int>(width);

/// The `width` values from `first` on, as a vector.
template <class Width> auto values_at(double* first, Width width) {
  return Eigen::Map<Eigen::Matrix<double, kSizeOf<Width>, 1>>(first, Index{width});
}
template <class Width> auto values_at(const double* first, Width width) {
  return Eigen::Map<const Eigen::Matrix<double, kSizeOf<Width>, 1>>(first, Index{width});
}

} // namespace slsfast::detail
