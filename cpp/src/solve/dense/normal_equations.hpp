// Least squares by a dense Gram matrix, from a sample of rows or from all. It also finds aliases.
#pragma once

#include "solve/algebra/cholesky.hpp"
#include "solve/paper/least_squares.hpp"

namespace slsfast::detail {

/// The factor of a Gram matrix, or of a Hessian that stands in for one, whose dropped columns are
/// the aliased ones. The `held` ones are left out.
Cholesky factor_for_rank(const Problem& problem, const Matrix& gram, const Fixed& held);

/// Find the aliased columns by a pass for the whole Gram matrix.
void settle_rank(Problem& problem);

class NormalEquations final : public LeastSquares {
public:
  /// Gives the problem its totals, geometry and aliased columns.
  NormalEquations(Problem& problem, Use use);

  Vector solve_offset() const override;

  /// Scaled to all rows, if it is from a sample.
  const Matrix& gram() const { return gram_; }
  bool gram_sampled() const { return gram_sampled_; }
  /// This object is of no use afterwards.
  Matrix release_gram() { return std::move(gram_); }
  /// False if some columns are 0 throughout the sample, so that they may be aliased or only rare.
  bool rank_known() const { return rank_known_; }
  bool suits_single() const { return factor_.suits_single(); }
  double smallest_eigenvalue() const { return factor_.smallest_eigenvalue(); }
  /// For a gradient, its square in the norm of the inverse.
  double inverse_square(const Vector& gradient) const;

private:
  Matrix minimise(Matrix cross, const Penalty& penalty, const Matrix& guess) const override;
  bool read_sample(Use use, Index rows, bool single);
  bool read_all(bool single);
  bool take(const Sums& matrix, const Sums& cross, bool single);
  void read_with_totals();

  Matrix gram_;
  Cholesky factor_;
  bool gram_sampled_ = false, may_defer_ = false, rank_known_ = true;
};

} // namespace slsfast::detail
