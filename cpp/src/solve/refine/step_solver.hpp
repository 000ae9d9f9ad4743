// The seam between the loop that refines a fit and the ways of solving H·d = −g.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// The way from a point to the minimum of a solver's model of the objective.
struct Step {
  Vector direction;
  double decrement = 0.0; ///< Its length in the Hessian's norm.
  double slope = 0.0;     ///< The objective's change along it, to first order.

  /// The decrement can be believed, so that it may end the fit.
  bool trusted = true;
  /// The Hessian is singular, though X's columns are independent.
  bool flat = false;
  /// The rows' curvatures change much along it, as they would along a separating direction.
  bool curved = false;
  /// At most this share of the decrement will be left after the step; 1 if that is not known.
  double left = 1.0;
  /// How the step changes Pearson's statistic, if the model says.
  double pearson_change = 0.0;
};

/// How the last step went.
struct Progress {
  double ratio;     ///< The present decrement over the one before, or 0 if there was none.
  double remaining; ///< The factor by which the decrement has yet to shrink.
};

/// All that is known of the Hessian lives behind this interface.
class StepSolver {
public:
  virtual ~StepSolver() = default;

  /// One pass. The solver keeps whatever else it asked that pass to bring, until the next.
  virtual Point evaluate(const Vector& coef) = 0;
  /// Accept the point that was evaluated last. `shortened` says that the whole step had failed.
  virtual void move_to(const Point& point, bool shortened) = 0;
  virtual Step step(const Point& point) = 0;

  /// Whether the curvature of the rows holds still over the step. A small decrement proves nothing
  /// if it does not, as along a separating direction or beside an outlier.
  virtual bool settled(const Point& point, const Step& step) = 0;

  /// Decide what the next pass should bring.
  virtual void plan(const Progress&) {}
  /// Have the next pass bring a better Hessian. Returns false if the present one is exact.
  virtual bool sharpen() { return false; }
  /// The problem's penalty, its family's size or its fixed coefficients have changed.
  virtual void problem_changed() {}

  /// Whether `refine` should look for separation among the problem's own coefficients.
  virtual bool seeks_separation() const { return false; }
  /// Whether the solver has found by itself that there is no finite optimum.
  virtual bool diverges() const { return false; }
  /// Rows that show rare columns and outliers without a pass, or null if there are none.
  virtual const Table* sample() const { return nullptr; }
};

} // namespace slsfast::detail
