// The few hundred most frequent columns. Between them they hold most of a sparse matrix's entries
// and nearly all of its collinearity, so their block of the Hessian is factored exactly.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Free coefficients belong in the head, where aliases show and nothing needs a ridge.
constexpr Index kMostFreeCoefficients = 4096;

struct Head {
  /// The coefficients of the intercepts and the head's columns, for this many predictors.
  std::vector<Index> coefficients(Index blocks) const;

  std::vector<std::int32_t> places; ///< As MatrixRequest::places.
  Index side = 1;                   ///< The intercept and the head's columns.
};

/// One pass, which also gives the problem its totals and geometry.
Head choose_head(Problem& problem);

} // namespace slsfast::detail
