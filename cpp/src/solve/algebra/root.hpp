// The one root finder: Newton's or Halley's method, kept inside a bracket. The caller evaluates.
#pragma once

#include <algorithm>
#include <cmath>

#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// A function's value and derivatives at a point. With `second` 0, Halley's step is Newton's.
struct Jet {
  double value, first, second = 0.0;

  /// The jet of log(value / target), which is nearly linear where the function is exponential.
  Jet log_over(double target) const {
    const double slope = first / value;
    return {std::log(value / target), slope, second / value - slope * slope};
  }
};

/// Seeks a point where the function rises through 0. Until it has a bracket, a step is at most
/// `reach`, which doubles, so that the nearest root is not jumped over.
class RootSearch {
public:
  RootSearch(double start, double reach, double lower = -kInfinity)
      : x_(start), reach_(reach), lower_(lower) {}

  double at() const { return x_; }
  /// Take ever longer steps while they do not shrink. Only for a function with a single root.
  void hurry() { hurried_ = true; }

  /// Move on from the jet at `at()`, and return the step. Overflow counts as above 0.
  double advance(const Jet& f) {
    if (f.value == 0.0) return 0.0;
    const bool below = f.value < 0.0;
    (below ? lower_ : upper_) = x_;
    double step = -f.value / f.first;
    const double halley = 1.0 + 0.5 * step * f.second / f.first;
    if (halley > 0.25 && halley < 4.0) step /= halley;
    const bool sound = f.first > 0.0 && std::isfinite(step);

    if (std::isfinite(upper_ - lower_)) {
      const bool inside = x_ + step >= lower_ && x_ + step <= upper_;
      if (!sound || !inside || std::abs(step) > 0.5 * step_before_last_)
        step = 0.5 * (lower_ + upper_) - x_;
      step_before_last_ = last_step_;
      last_step_ = std::abs(step);
    } else {
      const double blind = std::isfinite(reach_) ? reach_ : 8.0 + std::abs(x_);
      step = sound ? std::clamp(step, -reach_, reach_) : below ? blind : -blind;
      // Newton's method comes down an exponential by steps of 1.
      const double plain = std::abs(step);
      if (hurried_ && plain > 0.8 * last_plain_) step = std::copysign(reach_, step);
      last_plain_ = plain;
      if (x_ + step <= lower_) step = 0.5 * (lower_ - x_);
      reach_ *= 2.0;
    }
    x_ += step;
    return step;
  }

private:
  double x_, reach_, lower_, upper_ = kInfinity;
  double last_step_ = kInfinity, step_before_last_ = kInfinity, last_plain_ = kInfinity;
  bool hurried_ = false;
};

} // namespace slsfast::detail
