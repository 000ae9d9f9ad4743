#include "solve/dense/normal_equations.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "errors.hpp"
#include "pass/table.hpp"
#include "random.hpp"
#include "solve/penalty/proximal.hpp"

namespace slsfast::detail {
namespace {

Index gram_rows(const Problem& problem, LeastSquares::Use use) {
  const Options& options = problem.options;
  const Index n = problem.data.rows();
  if (options.subsample)
    return *options.subsample == Options::all_rows ? n : std::min(n, *options.subsample);
  if (problem.data.dear()) return n;
  if (use == LeastSquares::Use::start) return start_rows(problem);
  return options.cov == Covariance::none ? estimate_rows(problem) : n;
}

} // namespace

Cholesky factor_for_rank(const Problem& problem, const Matrix& gram, const Fixed& held) {
  const double rounding = kEpsilon * std::max(64.0, 4.0 * std::sqrt(problem.totals.count));
  // Once shifted, a column that is constant but for its last bits would look like any other.
  Vector noise = Vector::Zero(problem.side);
  noise.tail(problem.side - 1) =
      (64 * kEpsilon * to_vector(problem.data.shift())).cwiseAbs2() * gram(0, 0);
  return {materialise(gram, problem.context()), held, problem.context(), rounding, noise};
}

void settle_rank(Problem& problem) {
  const Sums sums = std::move(problem.run({{Job::least_squares, {}, {Weighting::plain}}})[0]);
  const Matrix gram = symmetric(sums.matrix.data(), problem.side, problem.context());
  const Cholesky factor = factor_for_rank(problem, gram, problem.never_aliased());
  for (const Index j : factor.dropped()) problem.alias(j - 1);
}

NormalEquations::NormalEquations(Problem& problem, Use use) : LeastSquares(problem) {
  const Options& options = problem.options;
  const Index rows = gram_rows(problem, use);
  const bool all_rows = rows == problem.data.rows();
  // The default method goes on to see every rare column, and starts them all at 0.
  may_defer_ = use == Use::start && options.method == Method::automatic && !options.start;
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
    if (!done && !all_rows && single && (may_defer_ || (gram_.diagonal().array() > 0.0).all())) {
      single = false; // the trouble is not just a rare column that the sample missed
      done = read_sample(use, rows, false);
    }
    if (!done && single) done = read_all(true);
    if (!done) read_all(false);
  }

  if (!gram_.allFinite() || !cross_.allFinite())
    refuse("X or y has values so large that their products overflow. Rescale them.");
  problem.geometry.sums = gram_.col(0);
  problem.geometry.squares = gram_.diagonal();
  set_weights();
  if (factor_.dropped().empty()) return;
  const bool plain = !problem.penalty.any() && !problem.penalty.kinks.any();
  const std::vector<Index> aliased =
      plain ? factor_.dropped()
            : factor_for_rank(problem, gram_, problem.never_aliased()).dropped();
  for (const Index j : aliased) problem.alias(j - 1);
}

bool NormalEquations::read_sample(Use use, Index rows, bool single) {
  const Totals& totals = problem_.totals;
  Request whole = request(totals, single);
  gram_sampled_ = true;
  sampled_ = use == Use::start;
  if (use == Use::estimate && !problem_.data.dear()) {
    // Xᵀy reads every row anyway, so that pass picks the sample's rows one by one.
    whole.matrix.threshold = total_weight() / static_cast<double>(rows);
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

bool NormalEquations::read_all(bool single) {
  gram_sampled_ = sampled_ = false;
  const std::vector<Sums> sums = problem_.run({request(problem_.totals, single)});
  return take(sums[0], sums[0], single);
}

/// With all the rows in the Gram matrix, rough centers do, and one pass gives everything.
void NormalEquations::read_with_totals() {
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

/// Returns whether the matrix will do.
bool NormalEquations::take(const Sums& matrix, const Sums& cross, bool single) {
  const Index side = problem_.side;
  gram_ = symmetric(matrix.matrix.data(), side, problem_.context());
  take_cross(cross);
  if (!(gram_(0, 0) > 0.0)) return false;
  if (gram_sampled_) {
    const double inflation = total_weight() / gram_(0, 0);
    assign(gram_, inflation * gram_, problem_.context());
    if (sampled_) cross_ *= inflation;
  }
  if (problem_.options.fit_intercept) // move the centers onto the means
    cross_ -= gram_.col(0) * (cross_.row(0) / gram_(0, 0)).eval();

  Fixed held = held_in_a_predictor();
  const Fixed exempt = problem_.never_aliased();
  rank_known_ = true;
  for (Index j = 1; may_defer_ && gram_sampled_ && j < side; ++j) {
    if (gram_(j, j) != 0.0) continue;
    held[j] = true;
    rank_known_ &= exempt[j];
  }
  factor_ = factor_for_rank(problem_, gram_, held);
  // Where the penalty rules out aliases, a start has no use for the rank.
  const bool moot =
      may_defer_ && std::find(exempt.begin() + 1, exempt.end(), false) == exempt.end();
  return single ? factor_.suits_single() : factor_.dropped().empty() || moot;
}

Matrix NormalEquations::minimise(Matrix cross, const Penalty& penalty, const Matrix& guess) const {
  const auto solve_each = [&](const Cholesky& factor) {
    for (Index k = 0; k < cross.cols(); ++k) cross.col(k) = factor.solve(cross.col(k));
    return cross;
  };
  if (!penalty.any()) return solve_each(factor_);
  Context& context = problem_.context();
  Matrix gram = penalty.with_ridge(materialise(gram_, context));
  if (!penalty.kinks.any())
    return solve_each(Cholesky(std::move(gram), held_in_a_predictor(), context));
  return minimise_with_kinks(gram, -cross.col(0), Vector::Zero(problem_.side), penalty.kinks,
                             held_in_a_predictor(), context, guess.reshaped());
}

Vector NormalEquations::solve_offset() const {
  return regresses_offset() ? factor_.solve(cross_.col(1)) : Vector();
}

double NormalEquations::inverse_square(const Vector& gradient) const {
  double square = 0.0;
  for (Index at = 0; at < gradient.size(); at += problem_.side) {
    const Vector part = gradient.segment(at, problem_.side);
    square += part.dot(factor_.solve(part));
  }
  return square;
}

} // namespace slsfast::detail
