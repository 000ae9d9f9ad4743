// When a fit is close enough to the optimum.
#pragma once

#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// Σ curvature·(the terms of η)², roughly: what rounding errors are relative to.
double magnitude(const Problem& problem, const Point& point);
/// The Newton decrement that makes one standard error.
double standard_error(const Problem& problem, const Point& point);

/// What is known of a point, in numbers that need no data to judge.
struct Reading {
  double distance; ///< To the optimum, in standard errors.
  double left;     ///< As Step::left.
  double ratio;    ///< As Progress::ratio.
  bool trusted;    ///< As Step::trusted.
  bool at_floor;   ///< The decrement is no larger than its rounding error.
};

Reading read(const Problem& problem, const Point& point, const Step& step, double last_decrement);

enum class Verdict {
  far,
  polishing, ///< Within the tolerance, but more digits are nearly free.
  close,     ///< The fit has converged, if the rows' curvatures hold still.
  stuck,     ///< Rounding leaves nothing to gain, though the tolerance is not met.
};

class Convergence {
public:
  /// Steps go on from `tol` down to `precision` while they gain quickly.
  Convergence(double tol, double precision) : tol_(tol), precision_(precision) {}
  /// With `polish`, a small problem is taken to full precision.
  static Convergence of(const Problem& problem, bool polish);

  Verdict judge(const Reading& reading) const;

private:
  double tol_, precision_;
};

} // namespace slsfast::detail
