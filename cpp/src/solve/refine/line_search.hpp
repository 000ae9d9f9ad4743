// The one line search: backtracking, which returns the accepted pass so that none is repeated.
#pragma once

#include <optional>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

struct LineSearch {
  /// Try `length`, then shorter steps, and leave the accepted one there. Nothing if none is.
  std::optional<Point> operator()(Problem& problem, const Point& from, const Vector& direction,
                                  double slope, Extras extras = {});

  double length = 1.0;
  double sufficient = 0.01; ///< The share of the first-order decrease that Armijo's rule asks for.
};

} // namespace slsfast::detail
