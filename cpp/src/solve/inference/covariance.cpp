#include "solve/inference/covariance.hpp"

#include <algorithm>
#include <limits>

#include "errors.hpp"
#include "solve/algebra/cholesky.hpp"

namespace slsfast::detail {
namespace {

constexpr Index kScoresPerPass = 1 << 25; // values; more clusters than this holds take more passes

double observations(const Problem& problem) {
  const bool repeats = problem.options.weight_type == WeightType::frequency;
  return repeats ? problem.totals.weight : problem.totals.count;
}

double degrees_of_freedom(const Problem& problem) {
  const auto estimated = std::count(problem.fixed.begin(), problem.fixed.end(), false);
  return observations(problem) - static_cast<double>(estimated);
}

Request scores_from(const Problem& problem, const Vector& coef, Index first) {
  Request request{Job::scores, to_list(coef)};
  const Index room = kScoresPerPass / (problem.size() + kPadding * problem.traits.predictors);
  request.first_cluster = first;
  request.clusters = std::min(room, problem.totals.clusters - first);
  return request;
}

/// Σ ssᵀ over the clusters' summed gradients s, times G/(G − 1)·(n − 1)/(n − k).
Matrix cluster_meat(Problem& problem, const Vector& coef, Sums scores) {
  Matrix minus_meat = materialise(Matrix::Zero(problem.size(), problem.size()), problem.context());
  double groups = 0.0;
  for (Index done = 0;; scores = problem.run({scores_from(problem, coef, done)})[0]) {
    const auto count = static_cast<Index>(scores.totals.size());
    const double* sums = scores.gradient.data();
    subtract_product(minus_meat, sums, sums, count, problem.context());
    groups += static_cast<double>((to_vector(scores.totals).array() > 0.0).count());
    done += count;
    if (done == problem.totals.clusters) break;
  }
  if (groups < 2.0) refuse("Clustered standard errors need at least 2 clusters with weight.");
  const double correction =
      groups / (groups - 1.0) * (observations(problem) - 1.0) / degrees_of_freedom(problem);
  return materialise(-correction * minus_meat, problem.context());
}

} // namespace

std::optional<double> dispersion(const Problem& problem, double pearson) {
  if (!problem.traits.estimates_dispersion) return 1.0;
  if (!(degrees_of_freedom(problem) > 0.0)) return std::nullopt;
  return pearson / degrees_of_freedom(problem);
}

void check_covariance(const Problem& problem) {
  const Options& options = problem.options;
  const Totals& totals = problem.totals;
  if ((options.cov == Covariance::cluster) != (totals.clusters > 0))
    refuse("cov='cluster' and clusters go together: give both or neither.");
  if (totals.clusters > problem.data.rows())
    refuse("clusters must number the clusters from 0, below the number of rows.");
  if (options.cov == Covariance::none) return;
  const bool normalised = totals.weight < totals.count &&
                          (totals.weight < 1.0 + 1e-6 || !(degrees_of_freedom(problem) > 0.0));
  if (options.weight_type == WeightType::frequency && normalised)
    refuse("As frequencies, the weights stand for only ", totals.weight,
           " observations. If they "
           "are not counts of repeated rows, pass weight_type='variance'.");
  const bool divides = problem.traits.estimates_dispersion || options.cov >= Covariance::hc1;
  if (divides && !(degrees_of_freedom(problem) > 0.0))
    refuse("There are as many coefficients as rows, so nothing is left to estimate cov from.");
}

std::vector<double> covariance(Problem& problem, Outcome& outcome) {
  const Covariance kind = problem.options.cov;
  const bool classical = kind == Covariance::classical;
  const bool repeats = problem.options.weight_type == WeightType::frequency;
  const std::vector<double> coef = to_list(outcome.coef);
  std::vector<Request> requests = {
      {Job::value, coef, {classical ? Weighting::expected : Weighting::observed}}};
  if (kind == Covariance::cluster)
    requests.push_back(scores_from(problem, outcome.coef, 0));
  else if (!classical)
    requests.push_back(
        {Job::value, coef, {repeats ? Weighting::meat_frequency : Weighting::meat_variance}});
  const std::vector<Sums> sums = problem.run(requests);
  outcome.loss = sums[0].totals[total::loss];
  outcome.pearson = sums[0].totals[total::pearson];

  Context& context = problem.context();
  const Cholesky bread(problem.assemble(sums[0]), problem.fixed, context);
  Matrix cov = bread.inverse();
  if (classical) {
    assign(cov, *dispersion(problem, outcome.pearson) * cov, context);
  } else {
    Matrix meat = kind == Covariance::cluster ? cluster_meat(problem, outcome.coef, sums[1])
                                              : problem.assemble(sums[1]);
    if (kind == Covariance::hc1)
      assign(meat, observations(problem) / degrees_of_freedom(problem) * meat, context);
    cov = times_transposed(times_transposed(cov, meat, context), cov, context); // all symmetric
  }

  // The caller's intercept is b − shiftᵀβ.
  const Index side = problem.side;
  const Vector shift = to_vector(problem.data.shift());
  for (Index at = 0; at < problem.size(); at += side) {
    cov.col(at) -= Vector(cov.middleCols(at + 1, side - 1) * shift);
    cov.row(at) -= Eigen::RowVectorXd(shift.transpose() * cov.middleRows(at + 1, side - 1));
    context.poll();
  }

  Fixed unknown = problem.fixed;
  for (const Index j : bread.dropped()) unknown[j] = true;
  for (const Index j : outcome.separated)
    for (Index at = j + 1; at < problem.size(); at += side) unknown[at] = true;
  for (Index j = 0; j < problem.size(); ++j) {
    if (!unknown[j]) continue;
    cov.row(j).setConstant(std::numeric_limits<double>::quiet_NaN());
    cov.col(j).setConstant(std::numeric_limits<double>::quiet_NaN());
  }
  std::vector<double> entries;
  grow(entries, cov.size(), [&] { context.poll(); });
  std::copy_n(cov.data(), cov.size(), entries.data());
  return entries;
}

} // namespace slsfast::detail
