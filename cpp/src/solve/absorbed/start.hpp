// Where the effects start from.
#pragma once

#include "solve/absorbed/joint_system.hpp"
#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// The system's coefficients, with slopes of 0. The problem's data are the system's residuals.
Vector start_effects(Problem& problem, const JointSystem& system);

} // namespace slsfast::detail
