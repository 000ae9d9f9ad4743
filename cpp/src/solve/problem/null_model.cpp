#include "solve/problem/null_model.hpp"

#include <cmath>

namespace slsfast::detail {

double link(const Family& family, double mean) {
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
    intercepts[0] =
        exposed ? std::log(totals.response / totals.exposure)
                : link(family, totals.response / totals.weight) - totals.offset / totals.weight;
    search_ = RootSearch(intercepts[0], 4.0);
  }
}

void NullModel::tell(const Sums& sums) {
  const double gradient = sums.gradient[0], at = search_.at();
  loss = sums.totals[total::loss];
  curvature = sums.totals[total::curvature];
  pending_ = false;
  if (!fit_intercept_) return;
  const double step = search_.advance({gradient, curvature}), gain = -0.5 * step * gradient;
  intercepts[0] = search_.at();
  if (gain <= 1e-10 * std::abs(loss) && std::isfinite(loss))
    loss -= gain;
  else
    pending_ = std::abs(step) > 1e-13 * std::abs(at) && ++steps_ < 100;
}

} // namespace slsfast::detail
