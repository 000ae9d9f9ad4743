// The objective that every solver minimises: the summed loss plus the penalty.
#pragma once

#include <chrono>
#include <optional>

#include "slsfast/fit.hpp"
#include "solve/penalty/penalty.hpp"
#include "solve/problem/null_model.hpp"

namespace slsfast::detail {

/// What one pass says about some coefficients. None of it includes the penalty.
struct Point {
  bool finite() const { return std::isfinite(loss) && gradient.allFinite(); }

  Vector coef, gradient;
  double loss = 0.0, pearson = 0.0, curvature = 0.0;
  double reach =
      kInfinity; ///< The largest move of a row along the request's direction, if it had one.
  std::vector<double> size_scores = {}; ///< See Job::size; only while the size is being estimated.
  double own_square = 0.0; ///< Σ curvature·term², over the terms of η that are a solver's own.
};

/// The sizes of the intercept and the columns, scaled to all rows if they come from a sample.
struct Geometry {
  Vector sums, squares; ///< Σ w·x and Σ w·x²
  /// The squares without the rows that have no curvature, if a Hessian has shown them. A saturated
  /// outlier adds no rounding error, however large it is.
  Vector felt;
  double weight = 0.0;       ///< The sum of those weights, which under a log link may hold eᵒ.
  double least_weight = 0.0; ///< No row with weight has less.
};

struct Record {
  Vector coef;
  double seconds, objective;
};

enum class StopReason {
  converged,
  separated,  ///< There is no finite optimum; the other coefficients are at theirs.
  boundary,   ///< The optimum lies at the edge of the link's domain.
  singular,   ///< The Hessian has no curvature left, though X's columns are independent.
  stalled,    ///< No step goes down.
  iterations, ///< `max_iter` was reached.
};

/// Where a solver stopped, and why.
struct Outcome {
  bool converged() const { return reason == StopReason::converged; }

  Vector coef;
  double loss = 0.0, pearson = 0.0;
  std::optional<double> distance, scale;
  StopReason reason = StopReason::iterations;
  bool no_root = false;
  std::vector<Index> separated; ///< Columns; −1 is the intercept.
  int iterations = 0;
};

class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }
  /// Run `work` off the clock.
  template <class Work> void exclude(Work work) {
    const Clock::time_point paused = Clock::now();
    work();
    start_ += Clock::now() - paused;
  }

private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// Its coefficients are `blocks` runs of an intercept and the columns. A step solver may keep more
/// of its own after them, where there is no penalty.
class Problem {
public:
  Problem(const Data& data, const Options& options);

  /// Take the totals, or refuse data that cannot be fitted. Nothing below works before this.
  void accept(Totals totals);
  void set_alpha(double alpha);
  /// Make the family the negative binomial of this size.
  void set_size(double size);
  /// Hold a column's coefficients at 0.
  void alias(Index column);
  /// For the intercept and each column, whether it is kept out of the test for aliases. Only a
  /// coefficient that is free to take any value can stand in for another.
  Fixed never_aliased() const;

  /// One pass, on which the null model and the search for a size may ride.
  std::vector<Sums> run(std::vector<Request> requests);
  /// The same requests on other rows, such as a sample. Nothing rides.
  std::vector<Sums> run_on(const Data& rows, std::vector<Request> requests) const;
  /// One pass for the loss and its gradient. `request` may ask for more, which is left in `sums`.
  Point evaluate(const Vector& coef, Request request, Sums& sums);
  Point evaluate(const Vector& coef);
  /// Several points in one pass.
  std::vector<Point> survey(const std::vector<Vector>& coefs);
  static Point point(const Vector& coef, const Sums& sums);
  /// The weighting that gives the Hessian for steps, which must be positive.
  Weighting weighting() const { return traits.convex ? Weighting::observed : Weighting::expected; }

  double objective(const Point& point) const { return point.loss + penalty.value(point.coef); }
  /// The gradient of all but the penalty's kinks, and 0 for the fixed coefficients.
  Vector gradient(const Point& point) const;
  /// The Hessian's diagonal, if every row had the mean of this total curvature.
  Vector usual_diagonal(double curvature) const;

  /// The null model, which where passes are dear may not have converged yet.
  const NullModel& null_model(bool converged = false);
  /// Its coefficients, moved within any bounds.
  Vector null_coef();
  /// From the η of the mean response to the nearer edge of the link's domain.
  double usual_gap() const;

  void record(const Vector& coef, double objective);
  Index size() const { return side * blocks; }
  /// Whether the first class of a multinomial model has coefficients of its own.
  bool all_classes() const { return blocks > traits.predictors; }
  Context& context() const { return data.context(); }
  /// Whether passes cost so little that exact Hessians and full precision are free.
  bool small() const;
  int max_iter() const;

  const Data& data;
  const Options& options;
  /// After this many shortened steps in a row, a fit is taken to have met the edge of its link.
  int most_cut_steps = std::numeric_limits<int>::max();
  const FamilyTraits& traits;
  const Index side; ///< The columns and the intercept.
  const Index blocks;
  Totals totals;
  Penalty penalty;
  /// What `standardize` uses. `accept` measures them unless they are given.
  Vector deviations;
  Geometry geometry;
  Fixed fixed;
  std::vector<Index> aliased;
  /// The fixed coefficients that were estimated all the same, and only stand for separated ones.
  std::vector<Index> frozen;
  double family_size = 0.0; ///< As Request::size.
  /// The absorbed effects that are free, and those that robust errors count as parameters.
  Index absorbed = 0, absorbed_in_errors = 0;

  std::vector<Record> trace;
  Stopwatch clock;

private:
  void measure_deviations();

  std::optional<NullModel> null_;
};

/// The 1/size, just above this one, at which Job::size is asked for a second score.
double beside(double reciprocal_size, const Totals& totals);

} // namespace slsfast::detail
