// The solvers that the paper compares with, but for Newton's method, which refine.hpp has.
#pragma once

#include "solve/dense/normal_equations.hpp"

namespace slsfast::detail {

/// Newton-Stein, BFGS, L-BFGS, or gradient descent with or without acceleration.
Outcome run_baseline(Problem& problem, NormalEquations& equations);

} // namespace slsfast::detail
