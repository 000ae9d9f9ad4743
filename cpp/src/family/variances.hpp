// The distributions that a link can be composed with. Each gives the means that it allows, its
// variance function V with V′/V, half its unit deviance, and its log-likelihood at μ = y.
#pragma once

#include <cmath>

#include "family/links.hpp"
#include "family/stirling.hpp"

namespace slsfast::detail {

struct VarianceAt {
  double value, relative_slope;
};

namespace variances {

/// x·log(x/m), and its limit 0 at x = 0.
inline double x_log_ratio(double x, double m) { return x > 0.0 ? x * std::log(x / m) : 0.0; }

/// y·log y − y − log y!, in a form that does not cancel at large counts.
inline double poisson_peak(double y) {
  return y > 0.0 ? -0.5 * std::log(y) - kLogRootTwoPi - stirling_remainder(y) : 0.0;
}

struct Normal {
  static constexpr Interval means = links::kAny;
  VarianceAt at(const MeanAt&) const { return {1.0, 0.0}; }
  double half_deviance(double y, const MeanAt& mu) const {
    return 0.5 * (y - mu.value) * (y - mu.value);
  }
  /// The normal likelihood follows from the deviance alone.
  double saturated(double) const { return 0.0; }
};

struct Binomial {
  static constexpr Interval means{0.0, 1.0};
  VarianceAt at(const MeanAt& mu) const {
    const double variance = mu.value * mu.complement;
    return {variance, (mu.complement - mu.value) / variance};
  }
  double half_deviance(double y, const MeanAt& mu) const {
    return x_log_ratio(y, mu.value) + x_log_ratio(1.0 - y, mu.complement);
  }
  double saturated(double y) const { return x_log_ratio(y, 1.0) + x_log_ratio(1.0 - y, 1.0); }
};

/// V = μ^power: Poisson at 1, gamma at 2, inverse Gaussian at 3, and Tweedie's models between.
struct Power {
  static constexpr Interval means = links::kPositive;
  VarianceAt at(const MeanAt& mu) const {
    const double m = mu.value;
    return {power == 1.0 ? m : power == 2.0 ? m * m : std::pow(m, power), power / m};
  }
  double half_deviance(double y, const MeanAt& mu) const {
    const double m = mu.value, a = 1.0 - power, b = 2.0 - power;
    if (power == 1.0) {
      // Near the mean, the rounding of y/m would be multiplied by y, which may be huge.
      const double excess = (y - m) / m;
      return (std::abs(excess) < 0.5 ? y * std::log1p(excess) : x_log_ratio(y, m)) + (m - y);
    }
    if (power == 2.0) return (y / m - 1.0) - std::log(y / m);
    if (power == 3.0) return 0.5 * (y / m - 1.0) * (y / m - 1.0) / y;
    const double expected = std::pow(m, b), peak = std::pow(y, b);
    return (y > 0.0 ? (peak - expected * (y / m)) / a : 0.0) + (expected - peak) / b;
  }
  /// Only the Poisson and gamma models report a likelihood.
  double saturated(double y) const {
    if (power == 1.0) return poisson_peak(y);
    return power == 2.0 ? -1.0 - std::log(y) : 0.0;
  }

  double power;
};

/// V = μ + μ²/size.
struct NegativeBinomial {
  static constexpr Interval means = links::kPositive;
  VarianceAt at(const MeanAt& mu) const {
    const double m = mu.value;
    return {m * (1.0 + m / size), 1.0 / m + 1.0 / (m + size)};
  }
  double half_deviance(double y, const MeanAt& mu) const {
    const double m = mu.value, excess = (y - m) / (m + size);
    const double log_ratio = excess > -0.5 ? std::log1p(excess) : std::log((y + size) / (m + size));
    return x_log_ratio(y, m) - (y + size) * log_ratio;
  }
  /// Written as a correction to Poisson's, because log Γ(y + size) − log Γ(size) cancels when the
  /// size is huge.
  double saturated(double y) const {
    if (y == 0.0) return 0.0;
    return poisson_peak(y) - 0.5 * std::log1p(y / size) + stirling_remainder(y + size) -
           stirling_remainder(size);
  }

  double size;
};

} // namespace variances
} // namespace slsfast::detail
