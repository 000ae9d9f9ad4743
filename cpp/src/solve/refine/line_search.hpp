// The one line search: backtracking, which returns the accepted pass so that none is repeated.
#pragma once

#include <functional>
#include <optional>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

using Evaluate = std::function<Point(const Vector& coef)>;
/// Several points in one pass.
using Survey = std::function<std::vector<Point>(const std::vector<Vector>& coefs)>;

/// coef + step, but exactly on any bound that the step was aimed at, and never beyond one.
Vector after_step(const Problem& problem, const Vector& coef, const Vector& step);

struct LineSearch {
  /// Try `length`, then shorter steps, and leave the accepted one there. Nothing if none is.
  std::optional<Point> operator()(const Problem& problem, const Evaluate& evaluate,
                                  const Point& from, const Vector& direction, double slope);

  double length = 1.0;
  double sufficient = 0.01; ///< The share of the first-order decrease that Armijo's rule asks for.
  Survey survey = {};       ///< If given, it finds the length once a few trials have failed.
  /// The accepted step was whole, and the objective still fell steeply at its end. That is how
  /// Newton's method goes down an exponential tail, where it gains a fixed distance a step.
  bool fell_short = false;
};

/// The longest multiple of a step along which the objective still falls, of several from 1 up.
double stretch(const Problem& problem, const Survey& survey, const Point& from,
               const Vector& direction, double slope);

} // namespace slsfast::detail
