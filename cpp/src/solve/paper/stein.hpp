// The scalar equation of Algorithms 1 and 2: c·Σ w·μ′(b + c·t + offset) = slope, for scores t.
#pragma once

#include <optional>
#include <vector>

#include "pass/table.hpp"
#include "slsfast/fit.hpp"

namespace slsfast::detail {

struct SteinEquation {
  double slope;
  /// If given, the intercept b keeps Σ w·μ at this value. If not, it is 0.
  std::optional<double> mean;
  double intercept_guess = 0.0;
  double scale_guess = 1.0; ///< The root if the scores were all 0, which others lie above.
  /// The guesses are a sample's root, so that one small step of Halley's may end the search.
  bool piloted = false;
};

struct SteinRoot {
  struct Iterate {
    double intercept, scale;
  };
  std::vector<Iterate> iterates; ///< The last is the answer.
  bool exists = true, converged = false;
};

/// The sums of Job::moments at η = intercept + scale·t, for a table whose one column is t.
std::vector<double> score_moments(const Table& scores, double intercept, double scale);

/// The smallest positive root.
SteinRoot solve_stein(const Table& scores, const SteinEquation& equation, Root method,
                      int max_iter);

} // namespace slsfast::detail
