// The default penalties of a path.
#pragma once

#include <vector>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

struct Grid {
  std::vector<double> alphas;
  /// The optimum at the first penalty, or empty if that is the null model or was not found.
  Vector first;
};

/// `count` penalties, spaced geometrically from the smallest that keeps every penalised coefficient
/// at 0 down to `min_ratio` of it. The problem must have its totals.
Grid alpha_grid(Problem& problem, int count, double min_ratio);

} // namespace slsfast::detail
