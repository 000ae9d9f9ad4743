// L-BFGS: the last few steps and their changes of gradient, which correct a rough inverse Hessian.
#pragma once

#include <deque>

#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

class Secants {
public:
  /// Whether a step says anything sound about curvature.
  static bool usable(const Vector& step, const Vector& change) {
    return step.dot(change) > 1e-10 * step.cwiseAbs().dot(change.cwiseAbs());
  }

  void clear() { pairs_.clear(); }
  void add(const Vector& step, const Vector& change) {
    if (!usable(step, change)) return;
    if (pairs_.size() == kMemory) pairs_.pop_front();
    pairs_.push_back({step, change, 1.0 / step.dot(change)});
  }

  /// The corrected inverse times x, by the two-loop recursion round `rough`.
  template <class Rough> Vector apply(Vector x, Rough rough) const {
    double shares[kMemory] = {};
    for (std::size_t i = pairs_.size(); i-- > 0;) {
      shares[i] = pairs_[i].reciprocal * pairs_[i].step.dot(x);
      x -= shares[i] * pairs_[i].change;
    }
    x = rough(x);
    for (std::size_t i = 0; i < pairs_.size(); ++i)
      x += (shares[i] - pairs_[i].reciprocal * pairs_[i].change.dot(x)) * pairs_[i].step;
    return x;
  }

private:
  static constexpr std::size_t kMemory = 10;
  struct Pair {
    Vector step, change;
    double reciprocal;
  };
  std::deque<Pair> pairs_;
};

} // namespace slsfast::detail
