// A penalty is a ridge, which solvers add to their Hessian, and kinks, which they meet through a
// proximal map. No solver knows which options made them.
#pragma once

#include "slsfast/fit.hpp"
#include "solve/penalty/kinks.hpp"

namespace slsfast::detail {

struct Penalty {
  /// Whether it shrinks anything. Bounds alone do not.
  bool any() const { return ridge.size() > 0 || kinks.thresholds.size() > 0; }
  double value(const Vector& coef) const;
  Vector ridge_gradient(const Vector& coef) const;
  /// `hessian` is of the coefficients `indices`, which have the same columns for each predictor, or
  /// of all of them if that is empty.
  Matrix with_ridge(Matrix hessian, const std::vector<Index>& indices = {}) const;

  /// For each of `size` coefficients, whether the penalty grows with it.
  Fixed shrunk(Index size) const;
  /// The penalty of a single predictor, with its two parts multiplied by these factors.
  Penalty of_one_predictor(double for_kinks, double for_ridge) const;

  Vector ridge; ///< Each coefficient's factor on β²/2, or empty.
  Kinks kinks;
  Index side = 1; ///< Coefficients of one predictor.
  /// Where multinomial's coefficients are contrasts with the first class, the ridge is that of all
  /// the classes' rows once centered: (I − 11ᵀ/classes) on the contrasts. Otherwise 0.
  int classes = 0;
};

/// Refuse weights, groups and bounds that are malformed or do not go together.
void check_penalty(const Options& options, Index cols);

/// The options' penalty, with `strength` in the place of alpha, for `blocks` runs of an intercept
/// and `cols` columns. `deviations` has one value a column if they are standardised, and else none.
Penalty make_penalty(const Options& options, double strength, const Vector& deviations, Index cols,
                     Index blocks);

} // namespace slsfast::detail
