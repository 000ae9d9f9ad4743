// When a fit is done: how far it is from the optimum, and whether there is an optimum at all.
#pragma once

#include "solve/refine/curvature.hpp"

namespace slsfast::detail {

/// Σ curvature·(the terms of η)², roughly: what rounding errors are relative to.
double magnitude(const Problem& problem, const Point& point);
/// The decrement below which rounding leaves nothing to gain.
double rounding_floor(const Problem& problem, const Point& point);
/// A Newton decrement in standard errors.
double standard_errors(const Problem& problem, const Point& point, double decrement);

enum class Verdict {
  go_on,
  unsettled, ///< The decrement is small, but the curvature changes too fast to believe it.
  converged,
  separated,
  singular, ///< The Hessian is singular though the Gram matrix was not.
};

/// A small decrement proves nothing if the step still moves some row's η far, as it does along a
/// separating direction. The referee checks that by a bound, or failing that by a pass.
class Referee {
public:
  explicit Referee(Problem& problem) : problem_(problem) {}

  /// `slow` says that the last step gained little.
  Verdict judge(const Point& point, const Step& step, const Curvature& curvature, bool slow);

  /// The columns of a direction that was found to separate, or nearly; −1 is the intercept.
  std::vector<Index> separated() const;

private:
  double move_bound(const Point& point, const Vector& step, const Curvature& curvature) const;
  bool stays_within(double limit, const Point& point, const Vector& step,
                    const Curvature& curvature);
  bool has_drifted(const Point& point, const Curvature& curvature);
  double probe(const Point& point, const Step& step);
  void name_columns(const Vector& direction, double toward);

  Problem& problem_;
  // A direction's slack is its largest other move over its largest move toward a limit.
  double best_slack_ = kInfinity, last_slack_ = 0.0;
  bool separates_ = false;
  std::vector<Index> columns_;
};

} // namespace slsfast::detail
