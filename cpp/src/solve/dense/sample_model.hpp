// A model of the loss from a weighted sample S of the rows, corrected by the true gradient g:
//
//     loss_S(β) + (g − g_S)ᵀβ
//
// Unlike a quadratic, it follows the curvature as that changes, so Newton's many early steps are
// spent on the sample. Dereziński's "Stochastic Variance-Reduced Newton" is a close relative.
#pragma once

#include "pass/table.hpp"
#include "solve/dense/quadratic.hpp"

namespace slsfast::detail {

/// Up to this many coefficients, a sample's Hessian costs only a few of its gradients.
constexpr Index kCheapSampleSize = 200;

/// With more noise, the true Hessian may be under half of the sample's in some direction.
constexpr double kMostNoise = 0.6;

class SampleModel {
public:
  /// Each of the `rows` stands for `inflation` times its weight. With `single`, Hessians are
  /// multiplied in float32 for as long as that is accurate enough.
  SampleModel(Problem& problem, Table rows, double inflation, bool single);

  /// Form the sample's Hessian here, and measure its noise if the rows were drawn.
  void form(const Vector& coef);
  /// Follow the problem's penalty, family and fixed coefficients, which have changed.
  void refresh();

  /// The step to the minimum of the model that is corrected at this point.
  /// With `deep`, it follows a tail far below the tolerance, and trusts the sample to do so.
  Step step(const Point& point, bool deep);
  /// The optimum of the sample by itself, under a further ridge, to within this decrement.
  Vector optimum(const Vector& start, const Vector& ridge, double enough);

  const Table& rows() const { return rows_; }
  const DenseQuadratic& quadratic() const { return *quadratic_; }
  bool is_single() const { return single_; }
  /// Where the Hessian was formed.
  const Vector& anchor() const { return anchor_; }
  /// The Hessian's largest relative error in any direction, from the difference of its two halves.
  double noise() const { return noise_; }
  /// Whether its decrement is within a small factor of the true one.
  bool trusted() const;

private:
  /// kept·(the sample's loss) + linearᵀδ + δᵀ·bend·δ/2 + constant, with δ = β − origin.
  struct Objective {
    double kept, constant;
    Vector origin, linear;
    Matrix bend;
  };
  struct Descent {
    Vector coef;
    double first_decrement;
    bool curved;
  };

  const Point& sample_at(const Vector& coef);
  Point evaluate(const Objective& objective, const Vector& coef);
  /// Newton's method from `point`, until the decrement is below `enough` plus `share` of the first.
  Descent descend(const Objective& objective, Point point, DenseQuadratic quadratic, double share,
                  double enough);
  DenseQuadratic quadratic_of(const Objective& objective) const;

  Problem& problem_;
  Table rows_;
  double inflation_, noise_ = 0.0, curvature_ = 0.0;
  bool single_;
  Point last_;
  Vector anchor_;
  std::optional<DenseQuadratic> quadratic_;
};

} // namespace slsfast::detail
