// When to buy which curvature. Only counts decide, never a clock, so that a fit repeats exactly.
#pragma once

#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// What the next pass brings besides the loss and its gradient.
enum class Purchase { nothing, sample, hessian, sample_and_hessian };

/// The best curvature that the solver holds.
enum class Held { nothing, sample, hessian };

struct Counts {
  double price = 0.0;      ///< What a whole Hessian adds to a pass, in passes; 0 if it is free.
  bool can_sample = false; ///< There are enough rows for a sample that is worth having.
  bool linear = false;     ///< The loss is a parabola, so one Hessian serves for ever.
  bool curved = false;     ///< The rows' curvatures changed much on the way here.

  Held held = Held::nothing;
  bool trusted = false; ///< What is held can be believed.
  double noise = 0.0;   ///< The sample's largest relative error in any direction.
  double left = 1.0;    ///< As Step::left, for a step on the sample.
  int samples = 0;      ///< Samples drawn so far.
  int age = 0;          ///< Steps since what is held was bought.
  int setbacks = 0;     ///< Steps that had to be shortened since then.
  Progress progress = {0.0, 0.0};
};

Purchase schedule(const Counts& counts);

/// The rows that a sample should have, or 0 if none is worth drawing. `limit` is the most allowed.
Index sample_rows(Index rows, Index limit, Index side, Index coefficients);

} // namespace slsfast::detail
