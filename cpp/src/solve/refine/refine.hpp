// From a start to the optimum, by (quasi-)Newton steps of one pass each.
#pragma once

#include "solve/refine/curvature.hpp"

namespace slsfast::detail {

/// The first pass. A start that overflows, or with `cautious` one that is worse than the null
/// model, gives way to that.
Point first_point(Problem& problem, Curvature& curvature, const Vector& start, bool cautious);

/// `point` is left at the last pass, from which a nearby problem can go on. With `polish`, a small
/// problem is taken to full precision.
Outcome refine(Problem& problem, Curvature& curvature, Point& point, bool polish = true);

/// Newton and Raphson's method: the same, with an exact Hessian at every step.
Outcome newton(Problem& problem, const Vector& start, bool polish = true);

} // namespace slsfast::detail
