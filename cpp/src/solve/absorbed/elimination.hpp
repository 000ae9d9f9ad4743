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
  Cross cross;
  const Matrix& gram; ///< XᵀWX
  const Fixed& fixed;
};

struct Solved {
  Vector x;          ///< Laid out as the right-hand side is.
  double gain = 0.0; ///< The right-hand side times x.
  bool finished = true;
  bool singular = false; ///< At these curvatures, the largest factor explains some column.
};

/// Two vectors whose entries alternate, as the rows of a matrix.
template <class Values> auto as_pairs(Values& values) {
  return Eigen::Matrix2Xd::Map(values.data(), 2, values.size() / 2);
}

/// Given the gain so far, what the square of the preconditioned residual has to fall below.
using Accuracy = std::function<double(double gain)>;

class Elimination {
public:
  Elimination(const Groups& groups, Context& context)
      : groups_(groups), context_(context), factor_(groups, context) {}

  /// The groups have new curvatures, whose sums by level are `diagonal`. The matrix is to have
  /// `damped`, which is no less, on its diagonal.
  void update(const Vector& diagonal, const Vector& damped);
  /// `rhs` holds the slopes' part, and then the effects'.
  Solved solve(const Vector& rhs, const Border& border, const Accuracy& accuracy);
  /// Solve for the effects alone, with two right-hand sides whose entries alternate. They are one
  /// system, so the accuracy is that of both together.
  Solved solve_pair(Vector rhs, const Accuracy& accuracy);

private:
  template <class Times, class Precondition>
  Vector iterate(Vector residual, Times times, Precondition preconditioner,
                 const Accuracy& accuracy, Eigen::Ref<Vector> largest, Solved& solved);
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
