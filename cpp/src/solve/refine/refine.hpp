// From a start to the optimum, by steps of one pass each.
#pragma once

#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// The first pass. A start that overflows, or with `cautious` one that is worse than the null
/// model, gives way to that.
Point first_point(Problem& problem, StepSolver& solver, const Vector& start, bool cautious);

/// `point` is left at the last pass, from which a nearby problem can go on. With `polish`, a small
/// problem is taken to full precision.
Outcome refine(Problem& problem, StepSolver& solver, Point& point, bool polish = true);

} // namespace slsfast::detail
