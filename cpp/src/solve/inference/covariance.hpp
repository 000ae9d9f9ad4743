// The covariance of the coefficients, in float64 at the final fit.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

struct Inference {
  std::vector<double> cov;         ///< As Result::cov.
  std::vector<Index> undetermined; ///< As Result::undetermined.
};

/// Refuse what would make the standard errors meaningless, before the fit is paid for.
void check_covariance(const Problem& problem);

/// The pass also brings the outcome's loss up to date.
Inference covariance(Problem& problem, Outcome& outcome);

} // namespace slsfast::detail
