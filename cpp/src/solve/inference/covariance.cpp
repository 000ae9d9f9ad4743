#include "solve/inference/covariance.hpp"

#include <algorithm>
#include <limits>

#include "errors.hpp"
#include "solve/algebra/cholesky.hpp"
#include "solve/dense/hessian.hpp"
#include "solve/inference/cluster_meat.hpp"
#include "solve/problem/report.hpp"
#include "solve/refine/convergence.hpp"

namespace slsfast::detail {
namespace {

constexpr Index kScoresPerPass = 1 << 25; // values; more clusters than this holds take more passes

/// Rounding moves a variance by about 1e-13 over the Hessian's smallest scaled eigenvalue. Below
/// this one, the rows are read again in a basis in which the Hessian is the identity.
constexpr double kIllConditioned = 1e-8;
/// A robust standard error that the unfinished part of the fit, times this, could account for has
/// come from no residual.
constexpr double kUnfinished = 3.0;

/// The coordinates in which the sums are taken: the problem's, or those of a basis.
struct Frame {
  Request request(Job job, Weighting weighting = Weighting::none) const {
    Request request{job, to_list(coef), {weighting}};
    request.basis = to_list(basis.reshaped());
    return request;
  }

  Vector coef;
  Matrix basis = {}; ///< As Request::basis.
};

Request scores_from(const Problem& problem, const Frame& frame, Index first) {
  Request request = frame.request(Job::scores);
  const Index room = kScoresPerPass / (problem.size() + kPadding * problem.traits.predictors);
  request.first_cluster = first;
  request.clusters = std::min(room, problem.totals.clusters - first);
  return request;
}

/// n − K, as robust errors count it.
double robust_freedom(const Problem& problem) {
  return degrees_of_freedom(problem) +
         static_cast<double>(problem.absorbed - problem.absorbed_in_errors);
}

/// From the scores of the first cells, with the factor (n − 1)/(n − K).
Matrix cluster_meat(Problem& problem, const Frame& frame, Sums scores) {
  ClusterMeat sum(problem);
  for (Index done = 0;; scores = problem.run({scores_from(problem, frame, done)})[0]) {
    sum.add(scores);
    done += static_cast<Index>(scores.totals.size());
    if (done == problem.totals.clusters) break;
  }
  Matrix meat = sum.finish();
  assign(meat, (observations(problem) - 1.0) / robust_freedom(problem) * meat, problem.context());
  return meat;
}

/// The gradient and the bread, and then what the meat needs.
std::vector<Sums> read_sums(Problem& problem, const Frame& frame) {
  const Covariance kind = problem.options.cov;
  const bool classical = kind == Covariance::classical;
  const bool repeats = problem.options.weight_type == WeightType::frequency;
  std::vector<Request> requests = {
      frame.request(Job::loss, classical ? Weighting::expected : Weighting::observed)};
  if (kind == Covariance::cluster)
    requests.push_back(scores_from(problem, frame, 0));
  else if (!classical)
    requests.push_back(
        frame.request(Job::value, repeats ? Weighting::meat_frequency : Weighting::meat_variance));
  return problem.run(requests);
}

/// The sandwich's middle, with its factor for small samples.
Matrix meat_of(Problem& problem, const Frame& frame, Sums sums) {
  if (problem.options.cov == Covariance::cluster)
    return cluster_meat(problem, frame, std::move(sums));
  Matrix meat = assemble(problem, sums.matrix.data());
  if (problem.options.cov == Covariance::hc1)
    assign(meat, observations(problem) / robust_freedom(problem) * meat, problem.context());
  return meat;
}

/// The frame in which the sum of the Hessian's diagonal blocks is diagonal.
Frame whitened(const Problem& problem, const Matrix& hessian, const Fixed& held,
               const Vector& coef) {
  const Index side = problem.side;
  Matrix sum = Matrix::Zero(side, side);
  Fixed apart(side);
  for (Index at = 0; at < problem.size(); ++at) {
    if (at % side == 0) sum += hessian.block(at, at, side, side);
    if (held[at]) apart[at % side] = true;
  }
  Frame frame{coef, Cholesky(std::move(sum), apart, problem.context()).inverse_root()};
  for (Index j = 0; j < side; ++j) {
    if (frame.basis(j, j) == 0.0) frame.basis(j, j) = 1.0;
    frame.basis.col(j) /= double{frame.basis(j, j)};
  }
  for (Index at = 0; at < problem.size(); at += side)
    for (Index j = side - 1; j > 0; --j)
      frame.coef.segment(at, j) -= frame.coef[at + j] * frame.basis.col(j).head(j);
  return frame;
}

/// From a root of the inverse Hessian in a frame, the root for the caller's coefficients. Their
/// variances are then sums of squares, in which nothing cancels.
Matrix callers_root(const Problem& problem, const Frame& frame, const Matrix& root) {
  const Index side = problem.side;
  const Vector shift = to_vector(problem.data.shift());
  Matrix mapped = materialise(root, problem.context());
  for_columns(mapped, problem.context(), [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j) {
      for (Index at = 0; at < problem.size(); at += side) {
        auto part = mapped.col(j).segment(at, side);
        if (frame.basis.size() > 0) part = Vector(frame.basis * part);
        part[0] -= shift.dot(part.tail(side - 1)); // the caller's intercept is b − shiftᵀβ
      }
    }
  });
  return mapped;
}

/// A·B·Aᵀ for a symmetric B.
Matrix sandwich(const Matrix& a, const Matrix& b, Context& context) {
  return times_transposed(times_transposed(a, b, context), a, context);
}

} // namespace

void check_covariance(const Problem& problem) {
  const Options& options = problem.options;
  const Totals& totals = problem.totals;
  if ((options.cov == Covariance::cluster) != (totals.clusters > 0))
    refuse("cov='cluster' and clusters go together: give both or neither.");
  if (totals.clusters > problem.data.rows())
    refuse("clusters must number the clusters from 0, below the number of rows.");
  check_cluster_ways(options, totals.clusters);
  if (options.cov == Covariance::none) return;
  const bool normalised = totals.weight < totals.count &&
                          (totals.weight < 1.0 + 1e-6 || !(degrees_of_freedom(problem) > 0.0));
  if (options.weight_type == WeightType::frequency && normalised)
    refuse("As frequencies, the weights stand for only ", totals.weight,
           " observations. If they "
           "are not counts of repeated rows, pass weight_type='variance'.");
  const bool divides = problem.traits.estimates_dispersion || options.cov >= Covariance::hc1;
  if ((divides && !(degrees_of_freedom(problem) > 0.0)) ||
      (options.cov >= Covariance::hc1 && !(robust_freedom(problem) > 0.0)))
    refuse("There are as many coefficients as rows, so nothing is left to estimate cov from.");
}

Inference covariance(Problem& problem, Outcome& outcome) {
  Context& context = problem.context();
  const Index side = problem.side, size = problem.size();
  Frame frame{outcome.coef.head(size)};
  Fixed unknown = problem.fixed;
  for (Index j = 0; j < size; ++j)
    if (frame.coef[j] <= problem.penalty.kinks.least(j) ||
        frame.coef[j] >= problem.penalty.kinks.most(j))
      unknown[j] = true;
  std::vector<Sums> sums = read_sums(problem, frame);
  const Point point = Problem::point(frame.coef, sums[0]);
  outcome.loss = point.loss;
  outcome.pearson = point.pearson;
  Cholesky bread(assemble(problem, sums[0].matrix.data()), unknown, context);
  if (bread.smallest_eigenvalue() < kIllConditioned) {
    frame = whitened(problem, assemble(problem, sums[0].matrix.data()), unknown, frame.coef);
    sums = read_sums(problem, frame);
    bread = Cholesky(assemble(problem, sums[0].matrix.data()), unknown, context);
  }
  sums[0].matrix = {};
  for (const Index j : bread.dropped()) unknown[j] = true;
  for (const Index j : outcome.separated)
    for (Index at = j + 1; at < size; at += side) unknown[at] = true;

  Inference inference;
  const Matrix root = bread.inverse_root(), outer = callers_root(problem, frame, root);
  const double rounding = 1e-13 / bread.smallest_eigenvalue();
  bread = {};
  Matrix cov;
  if (problem.options.cov == Covariance::classical) {
    cov = times_transposed(outer, outer, context);
    assign(cov, *dispersion(problem, outcome.pearson) * cov, context);
  } else {
    const Matrix inner = sandwich(materialise(root.transpose(), context),
                                  meat_of(problem, frame, std::move(sums[1])), context);
    cov = sandwich(outer, inner, context);
    const Vector unfinished = outer * (root.transpose() * to_vector(sums[0].gradient));
    // Each variance is a classical one times a mean squared residual, which has its own rounding.
    const double noise =
        rounding * inner.diagonal().cwiseAbs().maxCoeff() +
        100 * kEpsilon * kEpsilon * magnitude(problem, point) / problem.totals.count;
    for (Index j = 0; j < size; ++j) {
      if (unknown[j] ||
          cov(j, j) > std::pow(kUnfinished * unfinished[j], 2) + noise * outer.row(j).squaredNorm())
        continue;
      unknown[j] = true;
      if (std::count(inference.undetermined.begin(), inference.undetermined.end(), j % side - 1) ==
          0)
        inference.undetermined.push_back(j % side - 1);
    }
  }

  for (Index j = 0; j < size; ++j) {
    if (!unknown[j]) continue;
    cov.row(j).setConstant(std::numeric_limits<double>::quiet_NaN());
    cov.col(j).setConstant(std::numeric_limits<double>::quiet_NaN());
  }
  grow(inference.cov, cov.size(), [&] { context.poll(); });
  std::copy_n(cov.data(), cov.size(), inference.cov.data());
  return inference;
}

} // namespace slsfast::detail
