// Where an iterative method starts.
#pragma once

#include "solve/paper/least_squares.hpp"

namespace slsfast::detail {

struct Start {
  Vector coef;
  std::optional<double> scale = {};
  bool no_root = false;
  bool from_sls = false;
};

/// Whether the options leave the start to the default method.
inline bool starts_by_default(const Options& options) {
  return options.method == Method::automatic && !options.start && !options.init &&
         !options.scale_rule && options.root == Root::halley;
}

Start choose_start(Problem& problem, const LeastSquares& least_squares);

} // namespace slsfast::detail
