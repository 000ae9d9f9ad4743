// Where an iterative method starts.
#pragma once

#include "solve/paper/least_squares.hpp"

namespace slsfast::detail {

struct Start {
  Vector coef;
  std::optional<double> scale = {};
  bool no_root = false;
};

Start choose_start(Problem& problem, const LeastSquares& least_squares);

} // namespace slsfast::detail
