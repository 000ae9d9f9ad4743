#include "solve/paper/least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "errors.hpp"
#include "pass/table.hpp"
#include "random.hpp"
#include "solve/penalty/lasso.hpp"

namespace slsfast::detail {
namespace {

double rows_for_accuracy(const Problem& problem) {
  const auto n = static_cast<double>(problem.data.rows());
  return std::max({n / std::log(n + 2.0), 100.0 * static_cast<double>(problem.side), 5000.0});
}

Index or_all_rows(const Problem& problem, double rows) {
  const Index n = problem.data.rows();
  return 3.0 * rows > static_cast<double>(n) || problem.small() ? n : static_cast<Index>(rows);
}

Index gram_rows(const Problem& problem, LeastSquares::Use use) {
  const Options& options = problem.options;
  const Index n = problem.data.rows();
  if (options.subsample)
    return *options.subsample == Options::all_rows ? n : std::min(n, *options.subsample);
  if (problem.data.dear()) return n;
  if (use == LeastSquares::Use::start) return sample_size(problem);
  // All rows, if they cost about a read and a sample would cost accuracy.
  const bool ample = rows_for_accuracy(problem) > 5000.0 * static_cast<double>(problem.side);
  if ((problem.data.gram_cost() <= 1.5 && !ample) || options.cov != Covariance::none) return n;
  return or_all_rows(problem, rows_for_accuracy(problem));
}

} // namespace

Index sample_size(const Problem& problem) {
  if (problem.data.dear()) return problem.data.rows(); // all that its own sample holds
  // A start is not worth a whole read.
  const double affordable =
      0.7 * static_cast<double>(problem.data.rows()) / problem.data.gram_cost();
  const double needed = 12.0 * static_cast<double>(problem.side);
  return or_all_rows(problem, std::min(rows_for_accuracy(problem), std::max(affordable, needed)));
}

Cholesky factor_gram(const Problem& problem) {
  const double rounding = kEpsilon * std::max(64.0, 4.0 * std::sqrt(problem.totals.count));
  // Once shifted, a column that is constant but for its last bits would look like any other.
  Vector noise = Vector::Zero(problem.side);
  noise.tail(problem.side - 1) =
      (64 * kEpsilon * to_vector(problem.data.shift())).cwiseAbs2() * problem.geometry.weight;
  return {materialise(problem.geometry.gram, problem.context()), problem.fixed, problem.context(),
          rounding, noise};
}

LeastSquares::LeastSquares(Problem& problem, Use use) : problem_(problem) {
  const Options& options = problem.options;
  const Index rows = gram_rows(problem, use);
  const bool all_rows = rows == problem.data.rows();
  if (all_rows && problem.data.dear()) {
    read_with_totals();
  } else {
    problem.accept(Totals::of(problem.data));
    choose_weights(problem.totals);
    // A matrix that float32 or a sample leaves in doubt is never trusted to decide the rank.
    const bool exact =
        use == Use::estimate && (options.subsample || options.cov != Covariance::none);
    bool single = !exact && !problem.small() && !problem.data.dear();
    bool done = !all_rows && read_sample(use, rows, single);
    const auto diagonal = [&] { return problem.geometry.gram.diagonal(); };
    if (!done && !all_rows && single && (diagonal().array() > 0.0).all()) {
      single = false; // the trouble is not just a rare column that the sample missed
      done = read_sample(use, rows, false);
    }
    if (!done && single) done = read_all(true);
    if (!done) read_all(false);
  }

  if (!problem.geometry.gram.allFinite() || !cross_.allFinite())
    refuse("X or y has values so large that their products overflow. Rescale them.");
  const Totals& totals = problem.totals;
  problem.geometry.least_weight =
      totals.least_weight * (tilted_ ? std::exp(totals.offsets.lower) : 1.0);
  if (!problem.penalty.any())
    for (const Index j : factor_.dropped()) problem.alias(j - 1);
}

/// Under a log link the offset goes into the weights, unless they would span so many orders of
/// magnitude that the rank could not be told.
void LeastSquares::choose_weights(const Totals& totals) {
  tilted_ = problem_.traits.log_link && totals.has_offset() &&
            totals.offsets.upper - totals.offsets.lower < 20.0 &&
            std::abs(totals.offsets.upper) < 200.0;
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

bool LeastSquares::read_sample(Use use, Index rows, bool single) {
  const Totals& totals = problem_.totals;
  Request whole = request(totals, single);
  problem_.geometry.sampled = true;
  sampled_ = use == Use::start;
  if (use == Use::estimate && !problem_.data.dear()) {
    // Xᵀy reads every row anyway, so that pass picks the sample's rows one by one.
    whole.matrix.threshold =
        (tilted_ ? totals.exposure : totals.weight) / static_cast<double>(rows);
    whole.matrix.phase = Random(problem_.options.random_state).bits();
    const std::vector<Sums> sums = problem_.run({whole});
    return take(sums[0], sums[0], single);
  }
  const std::vector<Sums> part =
      problem_.data.sample(rows, problem_.options.random_state).run({whole});
  whole.matrix = {};
  if (sampled_) return take(part[0], part[0], single);
  return take(part[0], problem_.run({whole})[0], single);
}

bool LeastSquares::read_all(bool single) {
  problem_.geometry.sampled = sampled_ = false;
  const std::vector<Sums> sums = problem_.run({request(problem_.totals, single)});
  return take(sums[0], sums[0], single);
}

/// With all the rows in the Gram matrix, rough centers do, and one pass gives everything.
void LeastSquares::read_with_totals() {
  const Totals rough = Totals::of(problem_.data.sample(problem_.data.rows(), 0));
  choose_weights(rough);
  const std::vector<Sums> sums = problem_.run({{Job::totals}, request(rough, false)});
  problem_.accept(Totals(sums[0]));
  const bool was_tilted = tilted_;
  choose_weights(problem_.totals);
  if (tilted_ != was_tilted || rough.has_offset() != problem_.totals.has_offset())
    read_all(false);
  else
    take(sums[1], sums[1], false);
}

/// Returns whether the matrix has full rank beyond doubt.
bool LeastSquares::take(const Sums& matrix, const Sums& cross, bool single) {
  const Index side = problem_.side;
  Geometry& geometry = problem_.geometry;
  geometry.weight = tilted_ ? problem_.totals.exposure : problem_.totals.weight;
  geometry.gram = symmetric(matrix.matrix.data(), side, problem_.context());
  cross_ =
      to_vector(cross.gradient).reshaped(side, static_cast<Index>(cross.gradient.size()) / side);
  if (!(geometry.gram(0, 0) > 0.0)) return false;
  if (geometry.sampled) {
    const double inflation = geometry.weight / geometry.gram(0, 0);
    assign(geometry.gram, inflation * geometry.gram, problem_.context());
    if (sampled_) cross_ *= inflation;
  }
  if (problem_.options.fit_intercept) // move the centers onto the means
    cross_ -= geometry.gram.col(0) * (cross_.row(0) / geometry.gram(0, 0)).eval();

  factor_ = factor_gram(problem_);
  geometry.suits_single = factor_.suits_single();
  geometry.smallest_eigenvalue = factor_.smallest_eigenvalue();
  return single ? geometry.suits_single : factor_.dropped().empty();
}

Matrix LeastSquares::solve(const Penalty& penalty, double scale, const Matrix& guess) const {
  Matrix coef = cross_.leftCols(problem_.traits.predictors);
  const auto solve_each = [&](const Cholesky& factor) {
    for (Index k = 0; k < coef.cols(); ++k) coef.col(k) = factor.solve(coef.col(k));
    return coef;
  };
  if (!penalty.any()) return solve_each(factor_);

  // β = c·b, where b has the ℓ1 penalty as it is and c times the ridge.
  if (regresses_offset()) coef -= cross_.col(1) / scale;
  Matrix gram = Penalty{0.0, penalty.l2 * scale, problem_.side}.with_ridge(
      materialise(problem_.geometry.gram, problem_.context()));
  if (penalty.l1 == 0.0)
    return solve_each(Cholesky(std::move(gram), problem_.fixed, problem_.context()));
  const Vector from = guess.size() > 0 ? Vector(guess) : Vector::Zero(problem_.side);
  return solve_lasso(gram, gram * from - coef.col(0), from, penalty.l1, problem_.fixed,
                     problem_.context());
}

Vector LeastSquares::solve_offset() const {
  return regresses_offset() ? factor_.solve(cross_.col(1)) : Vector();
}

} // namespace slsfast::detail
