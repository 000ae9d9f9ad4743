#include "solve/problem/null_model.hpp"

#include <cmath>

#include "errors.hpp"
#include "family/tails.hpp"

namespace slsfast::detail {
namespace {

/// The intercepts that leave every row's η in the link's domain.
Interval valid_intercepts(const FamilyTraits& traits, const Totals& totals) {
  if (!totals.has_offset()) return traits.domain;
  return {traits.domain.lower - totals.offsets.lower, traits.domain.upper - totals.offsets.upper};
}

/// `guess` if it is valid, and else a point as far inside as the average row's η is.
double valid_intercept(double guess, double average_eta, const FamilyTraits& traits,
                       Interval valid) {
  if (!is_restricted(traits) || (guess > valid.lower && guess < valid.upper)) return guess;
  if (!(valid.lower < valid.upper))
    refuse("The offset varies so much that no intercept gives every row a valid mean under this "
           "link.");
  if (std::isfinite(valid.upper - valid.lower)) return 0.5 * (valid.lower + valid.upper);
  return average_eta + (std::isfinite(valid.lower) ? valid.lower - traits.domain.lower
                                                   : valid.upper - traits.domain.upper);
}

} // namespace

double link(const Family& family, double mean) {
  if (const double known = family.link(mean); !std::isnan(known)) return known;
  if (family.traits().log_link) return std::log(mean);
  RootSearch search(0.0, family.traits().linear ? kInfinity : 2.0);
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double eta = search.at();
    double value, first, second, third;
    family.mean(1, &eta, {&value, &first, &second, &third});
    if (std::abs(search.advance({value - mean, first, second})) <= 1e-9 * std::abs(eta)) break;
  }
  return search.at();
}

NullModel::NullModel(const Family& family, const Totals& totals, bool fit_intercept)
    : intercepts(Vector::Zero(family.traits().predictors)), fit_intercept_(fit_intercept),
      restricted_(is_restricted(family.traits())),
      pending_(intercepts.size() == 1 && family.traits().has_minimum) {
  if (intercepts.size() > 1) {
    const Eigen::ArrayXd weights = to_vector(totals.class_weights);
    Eigen::ArrayXd shares = weights / totals.weight;
    if (!fit_intercept) shares.setConstant(1.0 / static_cast<double>(shares.size()));
    intercepts = (shares.tail(intercepts.size()) / shares[0]).log();
    loss = -(weights * shares.log()).sum();
    curvature = 0.5 * totals.weight * (shares * (1.0 - shares)).sum();
  } else if (fit_intercept && pending_) {
    const bool exposed = family.traits().log_link && totals.has_offset();
    const double average = link(family, totals.response / totals.weight);
    const double guess = exposed ? std::log(totals.response / totals.exposure)
                                 : average - totals.offset / totals.weight;
    const Interval valid = valid_intercepts(family.traits(), totals);
    intercepts[0] = valid_intercept(guess, average, family.traits(), valid);
    search_ = RootSearch(intercepts[0], 4.0, valid.lower);
    search_.hurry();
  }
}

void NullModel::tell(const Sums& sums) {
  const double at = search_.at(), found = sums.totals[total::loss];
  // Past the upper end of the link's domain there is no gradient to point back.
  const double gradient =
      std::isfinite(found) || sums.gradient[0] != 0.0 ? sums.gradient[0] : kInfinity;
  if (std::isfinite(found)) intercepts[0] = at;
  if (std::isfinite(found)) loss = found;
  curvature = sums.totals[total::curvature];
  pending_ = false;
  if (!fit_intercept_) return;
  const double step = search_.advance({gradient, curvature}), gain = -0.5 * step * gradient;
  if (gain <= 1e-10 * std::abs(found) && std::isfinite(found)) {
    if (!restricted_) intercepts[0] = search_.at();
    loss -= gain;
  } else {
    pending_ = std::abs(step) > 1e-13 * std::abs(at) && ++steps_ < 200;
  }
}

} // namespace slsfast::detail
