// The normal equations, from a sample of rows or from all. They also settle the model's rank.
#pragma once

#include "solve/algebra/cholesky.hpp"
#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Rows in a sample that is good enough for a start, or for a scale.
Index sample_size(const Problem& problem);

/// The factor of the problem's Gram matrix, whose dropped columns are the aliased ones.
Cholesky factor_gram(const Problem& problem);

class LeastSquares {
public:
  enum class Use {
    estimate, ///< Xᵀy is from all rows, as in the paper.
    start,    ///< Xᵀy is from the Gram matrix's sample, so that no pass is needed.
  };

  /// Gives the problem its totals, geometry and aliased columns.
  LeastSquares(Problem& problem, Use use);

  /// Coefficients for y, one column a predictor, whose scores have mean 0 if there is an intercept.
  /// With a penalty they depend on the scale c, and are sought from `guess` if there is one.
  Matrix solve(const Penalty& penalty, double scale, const Matrix& guess = {}) const;
  /// Unpenalised coefficients for the offset; empty if there is none, or it is in the weights.
  Vector solve_offset() const;
  bool regresses_offset() const { return cross_.cols() > problem_.traits.predictors; }
  /// Whether Xᵀy is from a sample.
  bool sampled() const { return sampled_; }

private:
  Request request(const Totals& totals, bool single) const;
  bool read_sample(Use use, Index rows, bool single);
  bool read_all(bool single);
  bool take(const Sums& matrix, const Sums& cross, bool single);
  void read_with_totals();
  void choose_weights(const Totals& totals);

  Problem& problem_;
  Matrix cross_;
  Cholesky factor_;
  bool tilted_ = false, sampled_ = false;
};

} // namespace slsfast::detail
