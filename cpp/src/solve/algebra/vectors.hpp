// The solvers' small vectors and matrices.
#pragma once

#include <limits>
#include <vector>

#include <Eigen/Core>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
/// For each coefficient, whether it is held where it is.
using Fixed = std::vector<bool>;

constexpr double kEpsilon = std::numeric_limits<double>::epsilon();
constexpr double kInfinity = std::numeric_limits<double>::infinity();

inline Vector to_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), static_cast<Index>(values.size()));
}

/// The coefficients that are held in either.
inline Fixed either(Fixed a, const Fixed& b) {
  for (std::size_t j = 0; j < a.size(); ++j) a[j] = a[j] || b[j];
  return a;
}

inline std::vector<double> to_list(const Vector& values) {
  return {values.data(), values.data() + values.size()};
}

} // namespace slsfast::detail
