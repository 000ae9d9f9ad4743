// l1·‖β‖₁ + l2·‖β‖²/2, on every coefficient but the intercepts.
#pragma once

#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

struct Penalty {
  bool any() const { return l1 > 0.0 || l2 > 0.0; }
  double l1_term(const Vector& coef) const {
    return l1 > 0.0 ? l1 * coef.tail(coef.size() - 1).lpNorm<1>() : 0.0;
  }
  double value(const Vector& coef) const {
    return l1_term(coef) + (l2 > 0.0 ? 0.5 * coef.dot(ridge_gradient(coef)) : 0.0);
  }

  Vector ridge_gradient(const Vector& coef) const {
    Vector gradient = l2 * coef;
    Eigen::Map<Matrix> by_predictor(gradient.data(), side, coef.size() / side);
    by_predictor.row(0).setZero();
    if (classes > 0) by_predictor.colwise() -= Vector(by_predictor.rowwise().sum() / classes);
    return gradient;
  }

  Matrix with_ridge(Matrix hessian) const {
    for (Index k = 0; l2 > 0.0 && k < hessian.rows(); k += side)
      for (Index l = 0; l < hessian.rows(); l += side)
        hessian.block(k + 1, l + 1, side - 1, side - 1).diagonal().array() +=
            l2 * ((k == l) - (classes > 0 ? 1.0 / classes : 0.0));
    return hessian;
  }

  double l1 = 0.0, l2 = 0.0;
  Index side = 1; ///< Coefficients of one predictor.
  /// Multinomial's coefficients are contrasts with the first class, and its ridge is that of all
  /// the classes' rows once centered: (I − 11ᵀ/classes) on the contrasts. Otherwise 0.
  int classes = 0;
};

} // namespace slsfast::detail
