// Scaled least squares: Algorithm 1 of Erdogdu, Bayati and Dicker.
#pragma once

#include "pass/table.hpp"
#include "solve/paper/least_squares.hpp"

namespace slsfast::detail {

struct Scaled {
  const Vector& coef() const { return iterates.back(); }

  Matrix directions; ///< The least-squares coefficients, one column a predictor.
  std::optional<Table> scores;
  /// The search for the scale: in the problem's coefficients, and in those of the scores.
  std::vector<Vector> iterates, reduced;
  double scale = 0.0;
  bool converged = false, no_root = false, separated = false;
  bool weak = false; ///< The likelihood scale gained no more than noise would.
};

/// Finds the scale on `rows`. `earlier`, at a nearby penalty, is a place to start.
Scaled scaled_least_squares(Problem& problem, const LeastSquares& least_squares, const Table& rows,
                            const Scaled* earlier = nullptr);

/// Method::sls, with the loss of each iterate in the trace.
Outcome fit_sls(Problem& problem, const LeastSquares& least_squares);
Outcome outcome_of(const Problem& problem, const Scaled& scaled, const Sums& value);

} // namespace slsfast::detail
