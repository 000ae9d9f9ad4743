// Solves for the effects and the slopes together: the largest factor is eliminated, and conjugate
// gradients run on what is left.
#pragma once

#include <functional>

#include "solve/absorbed/schur_factor.hpp"

namespace slsfast::detail {

/// Constants can move between factors, so the matrix is singular, and this share of its diagonal is
/// added. It is far above the rounding of a sweep, and far below any ordinary direction's
/// curvature.
constexpr double kEffectsRidge = 1e-11;

/// The slopes' part of the matrix, beside that of the effects.
struct Border {
  Eigen::Ref<const Matrix> cross; ///< XᵀW times the dummies, with one column a level.
  const Matrix& gram;             ///< XᵀWX
  const Fixed& fixed;
};

struct Solved {
  Vector x;          ///< The slopes, if there is a border, and then the effects.
  double gain = 0.0; ///< The right-hand side times x.
  bool finished = true;
  bool singular = false; ///< At these curvatures, the largest factor explains some column.
};

/// Given the gain so far, what the square of the preconditioned residual has to fall below.
using Accuracy = std::function<double(double gain)>;

class Elimination {
public:
  Elimination(const Groups& groups, Context& context)
      : groups_(groups), context_(context), factor_(groups, context) {}

  /// The groups have new curvatures, whose sums by level are `diagonal`. The matrix is to have
  /// `damped`, which is no less, on its diagonal.
  void update(const Vector& diagonal, const Vector& damped);
  /// `rhs` is laid out as the solution is. With no border, only the effects are solved for.
  Solved solve(const Vector& rhs, const Border* border, const Accuracy& accuracy);

private:
  Vector precondition(const Vector& residual);
  bool strengthen(double budget);

  const Groups& groups_;
  Context& context_;
  Vector diagonal_;
  Vector inverse_d_; ///< Of the largest factor.
  Vector ridge_;     ///< What the other factors' diagonal gains.
  Vector inverse_schur_diagonal_;
  SchurFactor factor_;
  Vector factored_diagonal_;
  double factor_scale_ = 1.0; ///< The total curvature now, over that which was factored.
  bool factor_is_current_ = false;
  double sweeps_ = 0.0; ///< Since the last factorisation.
};

} // namespace slsfast::detail
