// The covariance of the coefficients, in float64 at the final fit.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Pearson's estimate if the family has a dispersion, and else 1. Nothing if no rows are to spare.
std::optional<double> dispersion(const Problem& problem, double pearson);

/// Refuse what would make the standard errors meaningless, before the fit is paid for.
void check_covariance(const Problem& problem);

/// Laid out as Result::cov. The pass also brings the outcome's loss up to date.
std::vector<double> covariance(Problem& problem, Outcome& outcome);

} // namespace slsfast::detail
