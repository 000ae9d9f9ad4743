// The objective that every solver minimises: the summed loss plus the penalty.
#pragma once

#include <chrono>
#include <optional>

#include "slsfast/fit.hpp"
#include "solve/penalty/penalty.hpp"
#include "solve/problem/null_model.hpp"

namespace slsfast::detail {

/// What a pass should bring besides the loss and its gradient.
struct Extras {
  MatrixRequest matrix = {};
  Vector anchor = {};   ///< Unless empty, how far any row's η is from its value there.
  bool moments = false; ///< See Job::moments.
};

/// What one pass says about some coefficients. None of it includes the penalty.
struct Point {
  bool finite() const { return std::isfinite(loss) && gradient.allFinite(); }

  Vector coef, gradient;
  double loss = 0.0, pearson = 0.0, curvature = 0.0;
  // The extras, where they were asked for.
  Matrix hessian;
  std::optional<double> drift;
  std::vector<double> moments;
};

/// The weighted Gram matrix, which says how far a change of coefficients moves the rows.
struct Geometry {
  Matrix gram;               ///< Scaled to all rows, if it is from a sample.
  double weight = 0.0;       ///< The sum of its weights, which under a log link hold eᵒ.
  double least_weight = 0.0; ///< No row with weight has less.
  double smallest_eigenvalue = 0.0;
  bool sampled = false, suits_single = false;
};

struct Record {
  Vector coef;
  double seconds, objective;
};

/// Where a solver stopped.
struct Outcome {
  Vector coef;
  double loss = 0.0, pearson = 0.0;
  std::optional<double> distance, scale;
  bool converged = false, no_root = false;
  std::vector<Index> separated;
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

class Problem {
public:
  Problem(const Data& data, const Options& options);

  /// Take the totals, or refuse data that cannot be fitted. Nothing below works before this.
  void accept(Totals totals);
  void set_alpha(double alpha);
  /// Hold a column's coefficients at 0.
  void alias(Index column);

  /// One pass, on which the null model may ride.
  std::vector<Sums> run(std::vector<Request> requests);
  Point evaluate(const Vector& coef, const Extras& extras = {});
  Point point(const Vector& coef, const Sums& sums) const;
  /// A pass's matrix over all the coefficients.
  Matrix assemble(const Sums& sums) const;

  double objective(const Point& point) const { return point.loss + penalty.value(point.coef); }
  /// The gradient of all but the ℓ1 term, and 0 for the fixed coefficients.
  Vector gradient(const Point& point) const;
  /// The Gram matrix times the mean curvature.
  Matrix rough_hessian(double curvature) const;

  /// The null model, which where passes are dear may not have converged yet.
  const NullModel& null_model(bool converged = false);
  Vector null_coef();

  void record(const Point& point) {
    trace.push_back({point.coef, clock.seconds(), objective(point)});
  }
  Index size() const { return side * traits.predictors; }
  Context& context() const { return data.context(); }
  /// Whether passes cost so little that exact Hessians and full precision are free.
  bool small() const;
  /// What a whole Hessian adds to a pass, in passes.
  double hessian_price(bool single) const {
    return data.gram_cost() * (single ? 1 : 2) * (traits.predictors + 1) / 2;
  }
  /// Whether it is worth risking on a trial step.
  bool cheap(const MatrixRequest& matrix) const {
    return small() || hessian_price(matrix.single) < 3.0;
  }
  int max_iter() const;

  const Data& data;
  const Options& options;
  const FamilyTraits& traits;
  const Index side; ///< The columns and the intercept.
  Totals totals;
  Penalty penalty;
  Geometry geometry;
  Fixed fixed;
  std::vector<Index> aliased;

  std::vector<Record> trace;
  Stopwatch clock;

private:
  std::optional<NullModel> null_;
};

} // namespace slsfast::detail
