// From where a solver stopped to what the caller sees.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// The sum of frequency weights, or else the number of rows with weight.
double observations(const Problem& problem);
/// The observations less the coefficients that were estimated.
double degrees_of_freedom(const Problem& problem);
/// Pearson's estimate if the family has a dispersion, and else 1. Nothing if no rows are to spare.
std::optional<double> dispersion(const Problem& problem, double pearson);

/// Takes the problem's trace.
Result report(Problem& problem, const Outcome& outcome);

} // namespace slsfast::detail
