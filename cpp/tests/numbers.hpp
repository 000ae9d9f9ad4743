// Random vectors, and how to compare them.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "slsfast/matrix.hpp"

using slsfast::Index;
using Vector = std::vector<double>;

inline Vector normal(Index size, unsigned seed, double deviation = 1.0) {
  std::mt19937_64 engine(seed);
  std::normal_distribution<double> draw(0.0, deviation);
  Vector values(size);
  for (double& value : values) value = draw(engine);
  return values;
}

/// The largest difference, relative to max(1, |expected|). NaN and unequal sizes give infinity.
inline double gap(const Vector& got, const Vector& expected) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (got.size() != expected.size()) return infinity;
  double largest = 0.0;
  for (std::size_t i = 0; i < got.size(); ++i) {
    const double error = std::abs(got[i] - expected[i]) / std::max(1.0, std::abs(expected[i]));
    largest = std::max(largest, std::isnan(error) ? infinity : error);
  }
  return largest;
}
