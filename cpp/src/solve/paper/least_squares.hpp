// The least-squares problem that SLS begins with. A dense or a wide solver solves it.
#pragma once

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Rows in a sample that is good enough for the scales of a path.
Index scale_rows(const Problem& problem);
/// Rows in a sample that is good enough for a start.
Index start_rows(const Problem& problem);
/// Rows for the Gram matrix of the SLS estimate.
Index estimate_rows(const Problem& problem);

class LeastSquares {
public:
  enum class Use {
    estimate, ///< Xᵀy is from all rows, as in the paper.
    start,    ///< Xᵀy may be from the Gram matrix's sample, so that no pass is needed.
  };

  virtual ~LeastSquares() = default;

  /// Coefficients for y, one column a predictor, whose scores have mean 0 if there is an intercept.
  /// With a penalty, which is multiplied by `strength`, they depend on the scale c, and are sought
  /// from `guess` if there is one.
  Matrix solve(double strength, double scale, const Matrix& guess = {}) const;
  /// Unpenalised coefficients for the offset; empty if there is none, or it is in the weights.
  virtual Vector solve_offset() const { return {}; }
  bool regresses_offset() const { return cross_.cols() > problem_.traits.predictors; }
  /// Whether Xᵀy is from a sample.
  bool sampled() const { return sampled_; }

protected:
  explicit LeastSquares(Problem& problem) : problem_(problem) {}

  /// For each column c of `cross`, the β that minimises βᵀGβ/2 − cᵀβ plus the penalty.
  virtual Matrix minimise(Matrix cross, const Penalty& penalty, const Matrix& guess) const = 0;

  void choose_weights(const Totals& totals);
  double total_weight() const {
    return tilted_ ? problem_.totals.exposure : problem_.totals.weight;
  }
  /// Tell the problem's geometry which weights were chosen.
  void set_weights() const;
  Request request(const Totals& totals, bool single) const;
  void take_cross(const Sums& sums);
  Fixed held_in_a_predictor() const {
    return {problem_.fixed.end() - problem_.side, problem_.fixed.end()};
  }

  Problem& problem_;
  Matrix cross_;
  bool tilted_ = false, sampled_ = false;
};

} // namespace slsfast::detail
