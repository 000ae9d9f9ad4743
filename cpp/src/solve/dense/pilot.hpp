// From SLS to the optimum of a uniform sample, where the two differ by more than the sample's
// noise.
#pragma once

#include "solve/dense/normal_equations.hpp"

namespace slsfast::detail {

/// Returns whether the start had to be improved, which is a sign of changing curvature to come.
bool improve_start(Problem& problem, const NormalEquations& equations, Vector& start);

} // namespace slsfast::detail
