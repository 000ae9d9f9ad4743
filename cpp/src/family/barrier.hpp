// A family whose loss rises without end toward the edges of its link's domain.
#pragma once

#include <algorithm>
#include <cmath>

#include "slsfast/family.hpp"

namespace slsfast::detail {

/// Adds height·log(1 + reach/d) to the loss of a row whose η is d from an edge. Beyond `reach` that
/// fades, so it does not drive η away for ever.
class Barrier final : public Family {
public:
  Barrier(const Family& inner, double height, double reach)
      : Family(inner.traits()), inner_(inner), height_(height), reach_(reach) {}

  /// The curvature is made positive, so that it can serve for Newton's steps.
  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
    inner_.loss(rows, eta, y, out);
    const Interval& domain = traits().domain;
    for (Index i = 0; i < rows; ++i) {
      if (!std::isfinite(out.value[i])) continue;
      out.curvature[i] = std::max(out.curvature[i], 0.0);
      for (const double edge : {domain.lower, domain.upper}) {
        if (!std::isfinite(edge)) continue;
        const double away = eta[i] - edge, distance = std::abs(away);
        const double share = reach_ / (reach_ + distance);
        out.value[i] += height_ * std::log1p(reach_ / distance);
        out.gradient[i] -= height_ * share / away;
        out.curvature[i] += height_ * share * (2.0 - share) / (away * away);
      }
      out.information[i] = out.curvature[i];
    }
  }

  void mean(Index rows, const double* eta, const MeanTerms& out) const override {
    inner_.mean(rows, eta, out);
  }

private:
  const Family& inner_;
  double height_, reach_;
};

} // namespace slsfast::detail
