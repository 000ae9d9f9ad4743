// From where a solver stopped to what the caller sees.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Takes the problem's trace.
Result report(Problem& problem, const Outcome& outcome);

} // namespace slsfast::detail
