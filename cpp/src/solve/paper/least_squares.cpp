#include "solve/paper/least_squares.hpp"

#include <algorithm>
#include <cmath>

namespace slsfast::detail {
namespace {

/// The reads of X that a start's Gram matrix may cost. The first pass mends most of its error.
constexpr double kStartPrice = 0.5;
/// With fewer rows a column, least squares on a sample is mostly noise.
constexpr double kFewestStartRows = 16;
/// With this many, the start is within what one step on the drawn sample can mend.
constexpr double kAmpleStartRows = 3000;
/// Offsets that span more than this, as logarithms, would make weights that hide the rank.
constexpr double kWidestTilt = 20;

/// The paper's p·log p rows are too few to be accurate, and miss rare dummies.
double rows_for_accuracy(const Problem& problem) {
  const auto n = static_cast<double>(problem.data.rows());
  return std::max({n / std::log(n + 2.0), 100.0 * static_cast<double>(problem.side), 5000.0});
}

/// A sample of over a third of the rows saves too little.
Index or_all_rows(const Problem& problem, double rows) {
  const Index n = problem.data.rows();
  return 3.0 * rows > static_cast<double>(n) || problem.small() ? n : static_cast<Index>(rows);
}

} // namespace

Index start_rows(const Problem& problem) {
  if (problem.data.dear()) return problem.data.rows(); // all that its own sample holds
  const auto side = static_cast<double>(problem.side);
  const double affordable =
      kStartPrice * static_cast<double>(problem.data.rows()) / problem.data.gram_cost();
  return or_all_rows(problem, std::min({rows_for_accuracy(problem), kAmpleStartRows * side,
                                        std::max(affordable, kFewestStartRows * side)}));
}

Index scale_rows(const Problem& problem) {
  return problem.data.dear() ? problem.data.rows()
                             : or_all_rows(problem, rows_for_accuracy(problem));
}

Index estimate_rows(const Problem& problem) {
  // All rows, if they cost about a read and a sample would cost accuracy.
  const bool ample = rows_for_accuracy(problem) > 5000.0 * static_cast<double>(problem.side);
  if (problem.data.gram_cost() <= 1.5 && !ample) return problem.data.rows();
  return or_all_rows(problem, rows_for_accuracy(problem));
}

/// Under a log link the offset goes into the weights, if it is moderate.
void LeastSquares::choose_weights(const Totals& totals) {
  tilted_ = problem_.traits.log_link && totals.has_offset() &&
            totals.offsets.upper - totals.offsets.lower < kWidestTilt &&
            std::abs(totals.offsets.upper) < 200.0;
}

void LeastSquares::set_weights() const {
  const Totals& totals = problem_.totals;
  problem_.geometry.weight = total_weight();
  problem_.geometry.least_weight =
      totals.least_weight * (tilted_ ? std::exp(totals.offsets.lower) : 1.0);
}

/// The centers make Xᵀ(y − center) a covariance, whichever rows gave the Gram matrix.
Request LeastSquares::request(const Totals& totals, bool single) const {
  Request request{Job::least_squares, {totals.response}, {Weighting::plain, single}};
  if (problem_.traits.predictors > 1)
    request.coef.assign(totals.class_weights.begin() + 1, totals.class_weights.end());
  else if (totals.has_offset() && !tilted_)
    request.coef.push_back(totals.offset);
  const double weight = tilted_ ? totals.exposure : totals.weight;
  for (double& center : request.coef)
    center = problem_.options.fit_intercept && weight > 0.0 ? center / weight : 0.0;
  request.tilted = tilted_;
  return request;
}

void LeastSquares::take_cross(const Sums& sums) {
  cross_ = to_vector(sums.gradient)
               .reshaped(problem_.side, static_cast<Index>(sums.gradient.size()) / problem_.side);
}

Matrix LeastSquares::solve(double strength, double scale, const Matrix& guess) const {
  Matrix cross = cross_.leftCols(problem_.traits.predictors);
  if (!problem_.penalty.any()) return minimise(std::move(cross), {}, guess);
  // β = c·b, where b has the ℓ1 penalty as it is and c times the ridge. Bounds are on β alone.
  if (regresses_offset()) cross -= cross_.col(1) / scale;
  Penalty penalty = problem_.penalty.of_one_predictor(strength, strength * scale);
  penalty.kinks.lower = penalty.kinks.upper = Vector();
  return minimise(std::move(cross), penalty, guess);
}

} // namespace slsfast::detail
