// How the rows' curvatures change over a move, against a Hessian that was formed before it.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// A row's share of the Hessian, in the direction where it is largest, is at most its curvature
/// times Σ x²/diagonal, over the smallest eigenvalue of the Hessian scaled to a unit diagonal. So
/// rows whose curvature changes much can be ignored if those bounds add up to little.
struct Drift {
  /// The mean relative error of a quadratic model along the move.
  double bend;
  /// No row that counts changes by more than kCalm, or by more than kWild.
  bool calm, tame;
  /// Some row covers a noticeable share of its way to the edge of the link's domain.
  bool nears_edge;
};

/// One pass over `rows` for all the `moves` from `coef`. `diagonal` includes any ridge.
std::vector<Drift> measure_drifts(Problem& problem, const Data& rows, const Vector& coef,
                                  const std::vector<Vector>& moves, const Vector& diagonal,
                                  double smallest_eigenvalue);

} // namespace slsfast::detail
