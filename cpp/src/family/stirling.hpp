// What Stirling's formula leaves of log Γ, and of its derivative. Likelihoods written in these do
// not cancel at large arguments. Also, std::lgamma writes a global, so threads cannot share it.
#pragma once

#include <cmath>

namespace slsfast::detail {

constexpr double kLogRootTwoPi = 0.9189385332046727;

/// From here on, the series below are accurate to about 1e-16.
constexpr int kStirlingStart = 12;

/// δ(x) = log Γ(x) − (x − ½)·log x + x − log √(2π), for x > 0.
inline double stirling_remainder(double x) {
  if (x < kStirlingStart) {
    double shifted = x, product = 1.0;
    for (; shifted < kStirlingStart; shifted += 1.0) product *= shifted;
    return stirling_remainder(shifted) + (shifted - 0.5) * std::log(shifted) -
           (x - 0.5) * std::log(x) - (shifted - x) - std::log(product);
  }
  const double r = 1.0 / (x * x);
  const double tail = 1.0 / 1680 - r * (1.0 / 1188 - r * (691.0 / 360360));
  return (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r * tail))) / x;
}

/// −x²·δ′(x), given 1/x, for x ≥ kStirlingStart. It tends to 1/12 as x grows.
inline double scaled_stirling_slope(double reciprocal) {
  const double r = reciprocal * reciprocal;
  const double tail = 1.0 / 240 - r * (1.0 / 132 - r * (691.0 / 32760 - r * (1.0 / 12)));
  return 1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * tail));
}

} // namespace slsfast::detail
