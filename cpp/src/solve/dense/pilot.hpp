// From SLS to the optimum of a uniform sample, where the two differ by more than the sample's
// noise.
#pragma once

#include "solve/dense/normal_equations.hpp"
#include "solve/dense/schedule.hpp"

namespace slsfast::detail {

/// A start that had to be improved is a sign of changing curvature to come.
Prospect improve_start(Problem& problem, const NormalEquations& equations, Vector& start);

} // namespace slsfast::detail
