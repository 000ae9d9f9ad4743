// The choice between the dense and the wide solver, by counted cost.
#pragma once

#include <memory>

#include "solve/paper/start.hpp"
#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

/// One way to do a problem's linear algebra. Making it gives the problem its totals and geometry.
class Solvers {
public:
  virtual ~Solvers() = default;

  virtual const LeastSquares& least_squares() = 0;
  /// Where the options say that an iterative method starts.
  virtual Start start() = 0;
  /// Nothing else of this object may be used afterwards.
  virtual std::unique_ptr<StepSolver> step_solver() = 0;
};

/// Whether the problem goes to the wide solver. Refuses one that is too wide for any.
bool is_wide(const Problem& problem);

std::unique_ptr<Solvers> choose_solvers(Problem& problem, LeastSquares::Use use);

} // namespace slsfast::detail
