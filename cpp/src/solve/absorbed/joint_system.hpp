// The normal equations of the slopes and all the effects, as the last pass found them.
//
// The system works with X less its projection on the factors, formed block by block. A column that
// the factors nearly explain would make it nearly singular. Its residual gives the same slopes, and
// the same covariance as the model with all the dummies.
//
// Coefficients are the intercept, which stays 0, the slopes of the residual columns, and then the
// effects. Gradients and steps are laid out in the same way.
#pragma once

#include <atomic>
#include <vector>

#include "pass/table.hpp"
#include "solve/absorbed/elimination.hpp"
#include "solve/absorbed/level_worker.hpp"

namespace slsfast::detail {

/// The largest of the values that any thread has found.
class SharedPeak {
public:
  void raise(double value) {
    double seen = peak_;
    while (value > seen && !peak_.compare_exchange_weak(seen, value)) continue;
  }
  double value() const { return peak_; }

private:
  std::atomic<double> peak_{-kInfinity};
};

class JointSystem {
public:
  /// `weights` replace the table's. They and `factors` must outlive the system.
  JointSystem(const Table& table, const Factors& factors, const std::vector<double>& weights);
  JointSystem(const JointSystem&) = delete;

  /// The rows, with X less its projection on the factors.
  const Table& residuals() const { return residuals_; }
  /// The same with another offset, which must outlive the result.
  Table with_offset(const Unset<double>& offset) const;
  const Factors& factors() const { return factors_; }
  /// What was taken from each column before it was projected.
  const Vector& shift() const { return shift_; }
  Index side() const { return residuals_.cols() + 1; }
  Index size() const { return side() + factors_.levels(); }

  /// One pass, on which all that follows depends.
  LossSums measure(const Vector& coef, const RowTerms& terms);
  /// XᵀWX of the residual columns.
  const Matrix& gram() const { return gram_; }
  Vector gradient() const;
  /// The sum over levels of their curvature times their effect squared.
  double effects_square(const Vector& coef) const;
  /// The Newton step, damped so that no level's gradient by itself moves it more than `longest`.
  /// `fixed` has an entry for each column.
  Solved step(const Fixed& fixed, double longest, const Accuracy& accuracy);
  /// Take what the factors explain out of each column that is not fixed, until at most about this
  /// share of its sum of squares is left to take. `coef` changes so as to give the same η.
  bool project(const Fixed& fixed, double share, Vector& coef);

  /// Each row's η without the offset, in one pass.
  std::vector<double> predictor(const Vector& coef) const;
  /// The largest |η| of a row with weight, without the offset, in one pass.
  double reach(const Vector& coef) const;
  /// Each row's offset plus its effects, which leaves an ordinary model of the residual columns.
  Unset<double> offset_with_effects(const Vector& coef) const;
  /// The effects that go with X's own columns.
  Vector effects(const Vector& coef) const;
  /// The inverse of `effects`.
  Vector coefficients(const Vector& slopes, const Vector& effects) const;

private:
  JointSystem(const Factors& factors, const std::vector<double>& weights, const Table& centered);

  /// Call `use(block, eta)` for each block, with its η without the offset.
  template <class Use> void scan_predictor(const Vector& coef, Use use) const;

  const Factors& factors_;
  Vector shift_;
  Matrix projection_; ///< One row for each column of X, and one column a level.
  Table residuals_;
  Groups groups_;
  Elimination elimination_;

  /// Each thread's sums by level. After a pass the first holds the total.
  std::vector<Matrix> by_level_;
  Vector slopes_gradient_;
  Matrix gram_;
};

} // namespace slsfast::detail
