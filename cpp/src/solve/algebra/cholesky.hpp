// A Cholesky factor that scales the diagonal to 1, and leaves out each column that depends on
// earlier ones.
#pragma once

#include <optional>

#include "solve/algebra/square.hpp"

namespace slsfast::detail {

class Cholesky {
public:
  Cholesky() = default;
  /// `rounding` is the relative error of the matrix's entries. `noise`, if given, is how much of
  /// each diagonal entry may be no more than the rounding of the data.
  Cholesky(Matrix matrix, const Fixed& fixed, Context& context, double rounding = 16 * kEpsilon,
           const Vector& noise = {});

  /// The columns left out, besides the fixed ones.
  const std::vector<Index>& dropped() const { return dropped_; }
  /// Gives 0 for the columns left out.
  Vector solve(const Vector& rhs) const;
  /// Leaves out one more column, at the cost of a solve.
  void leave_out(Index column);
  /// The upper triangular R for which R·Rᵀ is the inverse, with zeros for the columns left out.
  Matrix inverse_root() const;
  /// Of the scaled matrix without the columns left out, roughly.
  double smallest_eigenvalue() const;

  /// Whether float32 products would have been accurate enough for this matrix.
  bool suits_single() const;

private:
  bool is_dependent(Index j, const Vector& error, double largest_error) const;
  void solve_scaled(Vector& x) const;

  Context* context_ = nullptr;
  Matrix lower_;
  Vector scale_;
  std::vector<Index> dropped_;
  mutable std::optional<double> smallest_eigenvalue_;
};

} // namespace slsfast::detail
