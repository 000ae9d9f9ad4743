// A start for a model that has no intercept, under a link for which η = 0 may not be valid.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// The coefficients that bring every row's η nearest to that of the average y, by least squares.
/// If the columns span a constant, as a factor's full set of dummies does, every row reaches it.
Coefficients level_start(const Problem& problem);

} // namespace slsfast::detail
