// A family made of a variance and a link, by the chain rule. It serves the pairs that have no fused
// formulas.
#pragma once

#include <algorithm>
#include <limits>
#include <utility>

#include "family/variances.hpp"

namespace slsfast::detail {

template <class Variance> class Composed final : public Family {
public:
  /// `traits` are the distribution's. Those that depend on the link are replaced.
  Composed(FamilyTraits traits, Variance variance, const Link& link)
      : Family(with_link(std::move(traits), link)), variance_(variance), link_(link) {}

  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
    for (Index i = 0; i < rows; ++i) {
      const Row row = loss_at(eta[i], y[i]);
      out.value[i] = row.value;
      out.gradient[i] = row.gradient;
      out.curvature[i] = row.curvature;
      out.information[i] = row.information;
    }
  }

  /// Outside the domain the link's formula is continued, as far as it has a value.
  void mean(Index rows, const double* eta, const MeanTerms& out) const override {
    for (Index i = 0; i < rows; ++i) {
      const MeanAt mu = link_.mean(eta[i]);
      out.value[i] = mu.value;
      out.first[i] = mu.first;
      out.second[i] = mu.second;
      out.third[i] = mu.third;
    }
  }

  double saturated(double y) const override { return variance_.saturated(y); }
  double link(double average) const override { return link_.eta(average); }

private:
  struct Row {
    double value, gradient = 0.0, curvature = 0.0, information = 0.0;
  };

  static FamilyTraits with_link(FamilyTraits traits, const Link& link) {
    const double from = image(link, std::max(link.range.lower, Variance::means.lower));
    const double to = image(link, std::min(link.range.upper, Variance::means.upper));
    traits.domain = {std::min(from, to), std::max(from, to)};
    traits.decreasing = from > to;
    traits.mean = link.limits;
    traits.log_link = traits.link == "log";
    // Every such pair either restricts η or has a loss that can bend downward.
    traits.canonical = traits.linear = traits.convex = false;
    return traits;
  }

  /// The η of a mean. At one of the link's limits it is infinite, which rounding can miss.
  static double image(const Link& link, double mean) {
    const double eta = link.eta(mean);
    const bool at_limit = mean == link.limits.lower || mean == link.limits.upper;
    return at_limit && eta != 0.0 ? eta * std::numeric_limits<double>::infinity() : eta;
  }

  Row loss_at(double eta, double y) const {
    constexpr Row invalid{std::numeric_limits<double>::infinity()};
    if (std::isnan(eta)) return {eta, eta, eta, eta};
    if (!(eta > traits().domain.lower && eta < traits().domain.upper)) return invalid;
    const MeanAt mu = link_.mean(eta);
    const VarianceAt variance = variance_.at(mu);
    // For a probability near 1, μ − y is found from the complement, which has kept its digits.
    const double error =
        Variance::means.upper == 1.0 && mu.value > 0.5 ? (1.0 - y) - mu.complement : mu.value - y;
    const double ratio = mu.first / variance.value, information = ratio * mu.first;
    const double bend =
        error / variance.value * (mu.second - mu.first * mu.first * variance.relative_slope);
    const Row row{variance_.half_deviance(y, mu), error * ratio, information + bend, information};
    if (std::isfinite(row.value + row.gradient + row.curvature)) return row;
    // The mean has overflowed, or has underflowed to a limit, which fits only a y at that limit.
    return std::abs(error) < kNegligibleMean && y == 0.0 ? Row{0.0} : invalid;
  }

  /// The cube of a smaller mean underflows, and with it the variance or the link's derivatives.
  static constexpr double kNegligibleMean = 1e-100;

  Variance variance_;
  const Link& link_;
};

} // namespace slsfast::detail
