#include "solve/refine/drift.hpp"

#include "family/tails.hpp"

namespace slsfast::detail {
namespace {

/// The share of the Hessian that may be in doubt.
constexpr double kDoubt = 0.25;
/// Toward an optimum on the edge, each step covers a fixed share of the way. Toward any other, the
/// share soon falls below this.
constexpr double kApproach = 0.02;
/// A row is at the edge if it has less than this share of the average row's distance from it.
constexpr double kTouching = 1e-6;

} // namespace

std::vector<Drift> measure_drifts(Problem& problem, const Data& rows, const Vector& coef,
                                  const std::vector<Vector>& moves, const Vector& diagonal,
                                  double smallest_eigenvalue) {
  std::vector<double> scales(problem.side);
  for (Index at = 0; at < problem.size(); ++at)
    if (double& scale = scales[at % problem.side]; !problem.fixed[at] && diagonal[at] > 0.0)
      scale = std::max(scale, 1 / diagonal[at]);
  const double touching = is_restricted(problem.traits) ? kTouching * problem.usual_gap() : 0.0;
  std::vector<Request> requests;
  for (const Vector& move : moves) {
    requests.push_back({Job::drift, to_list(coef), {}, to_list(move)});
    requests.back().scales = scales;
    requests.back().noise = touching;
  }
  std::vector<Drift> drifts;
  const double allowed = kDoubt * smallest_eigenvalue;
  for (const Sums& sums :
       &rows == &problem.data ? problem.run(requests) : problem.run_on(rows, requests)) {
    const std::vector<double>& totals = sums.totals;
    drifts.push_back(
        {totals[total::bent] > 0.0 ? 0.5 * totals[total::bent] / totals[total::moved] : 0.0,
         totals[total::restless] <= allowed, totals[total::wild] <= allowed,
         sums.peaks[peak::approach] > kApproach});
  }
  return drifts;
}

} // namespace slsfast::detail
