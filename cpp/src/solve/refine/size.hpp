// The negative binomial's size, by maximum likelihood. Its score is uncorrelated with those of the
// coefficients, so the two are refined in turn, and the size's sums ride on the others' passes.
#pragma once

#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// Give the problem the best size for these coefficients, on a sample of its rows.
void start_size(Problem& problem, const Vector& coef);

/// `refine`, for the coefficients and the size together.
Outcome refine_with_size(Problem& problem, StepSolver& solver, Point& point);

} // namespace slsfast::detail
