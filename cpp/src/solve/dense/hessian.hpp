// From the triangles that a pass returns to one matrix over all the coefficients.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// `side` is that of each triangle, if it is not the problem's.
Matrix assemble(const Problem& problem, const double* triangles, Index side = 0);

} // namespace slsfast::detail
