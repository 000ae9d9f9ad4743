// The negative binomial's score for its size, from which the size is estimated.
#pragma once

#include <cmath>

#include "family/stirling.hpp"

namespace slsfast::detail {

/// ψ(x + y) − ψ(x), for x > 0 and y ≥ 0, where ψ is the digamma function.
inline double digamma_rise(double x, double y) {
  double sum = 0.0;
  if (y <= kStirlingStart && y == static_cast<int>(y)) { // most counts are small
    for (int j = 0; j < y; ++j) sum += 1.0 / (x + j);
    return sum;
  }
  for (; x < kStirlingStart; x += 1.0) sum += y / (x * (x + y));
  const double near = 1.0 / x, far = 1.0 / (x + y);
  return sum + std::log1p(y * near) + 0.5 * y * near * far +
         near * near * scaled_stirling_slope(near) - far * far * scaled_stirling_slope(far);
}

/// (u − log(1 + u))/u² for |u| ≤ ¼, from log(1 + u) = 2·atanh t with t = u/(2 + u).
inline double log_shortfall(double u) {
  const double r = 1.0 / (2.0 + u), t = u * r;
  double series = 0.0;
  for (int k = 19; k >= 3; k -= 2) series = 1.0 / k + t * t * series;
  return r - 2.0 * t * r * r * series;
}

/// The derivative of one row's log-likelihood in a = 1/size, for y ≥ 0 and a ≥ 0. At a = 0, which
/// is Poisson's model, it is ((y − mean)² − y)/2.
inline double size_score(double y, double mean, double a) {
  const double spread = 1.0 + a * mean, residual = (y - mean) / spread;
  if (a * kStirlingStart > 1.0) {
    const double size = 1.0 / a;
    return size * (residual + size * (std::log1p(a * mean) - digamma_rise(size, y)));
  }
  // The terms above cancel as a → 0, so here their leading parts are removed in closed form.
  const double u = a * residual, q = 1.0 / (1.0 + a * y);
  const double fit = std::abs(u) <= 0.25 ? residual * residual * log_shortfall(u)
                                         : (u + std::log(q * spread)) / (a * a);
  if (y == 0.0) return fit;
  return fit - 0.5 * y * q + (q * q * scaled_stirling_slope(a * q) - scaled_stirling_slope(a));
}

} // namespace slsfast::detail
