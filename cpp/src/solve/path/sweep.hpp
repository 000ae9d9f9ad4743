// Many points of a path from a few passes, for data whose Hessian costs only a few reads.
//
// Anchors are points near the path at which a pass has taken the gradient and the whole Hessian.
// The points between two anchors are solved on the model of their Chord, with no pass. One pass
// then measures the true gradient at all of them, and a Newton step from there finishes each.
#pragma once

#include <vector>

#include "pass/table.hpp"
#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Which points the measuring pass visits.
enum class Verify {
  each,
  /// Only the middle one between two anchors, where the model is worst. If that is close, the
  /// others count as converged, but have no loss and no distance.
  middles,
};

/// Whether a sweep over this many points costs less than refining each from the one before.
bool sweep_pays(const Problem& problem, std::size_t points);

/// An outcome for each of the positive, decreasing `alphas`. `start` is the optimum at a larger
/// one. Where an outcome has not converged, its `coef` is a start for another solver, or is empty.
std::vector<Outcome> sweep(Problem& problem, const Table& table, const Point& start,
                           const std::vector<double>& alphas, Verify verify);

} // namespace slsfast::detail
