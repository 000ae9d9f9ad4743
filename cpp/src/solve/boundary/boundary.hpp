// The best fit on the edge of a link's domain. Newton's steps stop where they first meet that edge,
// which may be far from the best point on it, and even from an optimum that lies inside.
#pragma once

#include <optional>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

struct Slide {
  Vector coef;
  bool presses_edge; ///< Newton's step from there would cross it.
};

/// Whether the link has an edge, and the rows are in memory.
bool can_slide(const Problem& problem);

/// Coefficients that are no worse than those at which a fit met the edge, found by Newton's method
/// behind a barrier that is lowered step by step. It needs `can_slide`, and a dense Hessian.
std::optional<Slide> slide_along_edge(Problem& problem, const Outcome& stopped);

} // namespace slsfast::detail
