// The default penalties of a path.
#pragma once

#include <vector>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// `count` penalties, spaced geometrically from the smallest that keeps every penalised coefficient
/// at 0 down to `min_ratio` of it. The problem must have its totals.
std::vector<double> alpha_grid(Problem& problem, int count, double min_ratio);

} // namespace slsfast::detail
