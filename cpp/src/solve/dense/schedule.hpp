// When to buy which curvature. Only counts decide, never a clock, so that a fit repeats exactly.
#pragma once

#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// With more columns, factoring a sample's many Hessians costs more than the passes that they save.
constexpr Index kMostSampledColumns = 600;

/// What the next pass brings besides the loss and its gradient. An estimate is a Hessian summed
/// over some rows as they go by. It costs less than a sample, which is a copy of its rows, but it
/// cannot follow the curvature as that changes, and it misses rare columns.
enum class Purchase { nothing, estimate, sample, hessian, sample_and_hessian };

/// What the start has shown: whether the rows' curvatures will change much on the way.
enum class Prospect { plain, curved };

/// The best curvature that the solver holds.
enum class Held { nothing, estimate, sample, hessian };

struct Counts {
  double price = 0.0;        ///< What a whole Hessian adds to a pass, in passes; 0 if it is free.
  double sample_price = 0.0; ///< The same for a sample, with all the work that is done on it.
  bool can_sample = false;   ///< There are enough rows for a sample that is worth having.
  bool can_estimate = false; ///< The same for an estimate, and no column is known to be rare.
  bool linear = false;       ///< The loss is a parabola, so one Hessian serves for ever.
  bool curved = false;       ///< The rows' curvatures changed much on the way here.

  Held held = Held::nothing;
  bool trusted = false; ///< What is held can be believed.
  double noise = 0.0;   ///< Its largest relative error in any direction, if it is from some rows.
  double left = 1.0;    ///< As Step::left, for a step on the sample.
  int samples = 0;      ///< Samples drawn so far.
  int estimates = 0;    ///< Estimates bought so far.
  int age = 0;          ///< Steps since what is held was bought.
  int setbacks = 0;     ///< Steps that had to be shortened since then.
  Progress progress = {0.0, 0.0};
};

Purchase schedule(const Counts& counts);

/// The rows that a sample should have, or 0 if none is worth drawing. `limit` is the most allowed.
Index sample_rows(Index rows, Index limit, Index side, Index coefficients, bool curved);

/// Counts::sample_price, for a sample of this share of the rows.
double sample_price(double share);

/// The rows that an estimate should have, or 0 if a whole Hessian costs little more. `price` is
/// that of a whole one.
double estimate_size(Index rows, Index side, double price);

} // namespace slsfast::detail
