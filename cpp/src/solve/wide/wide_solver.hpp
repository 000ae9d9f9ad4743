// Newton steps and least squares for penalised models that are too wide for a dense Hessian.
#pragma once

#include "solve/paper/least_squares.hpp"
#include "solve/wide/tiled.hpp"
#include "solve/wide/wide_quadratic.hpp"

namespace slsfast::detail {

class WideSolver final : public StepSolver {
public:
  /// With `certain`, every decrement is accurate, and not only the one that ends the fit.
  WideSolver(Problem& problem, Head head, bool certain = false);

  Point evaluate(const Vector& coef) override;
  void move_to(const Point& point, bool shortened) override;
  Step step(const Point& point) override;
  bool settled(const Point& point, const Step& step) override;
  bool seeks_separation() const override { return true; }

private:
  Problem& problem_;
  Head head_;
  std::shared_ptr<TiledRows> tiled_;
  bool certain_, rank_known_ = false;
  std::shared_ptr<std::vector<double>> curvatures_, trial_curvatures_;
  Sums brought_;
  std::optional<WideQuadratic> quadratic_;
};

class WideLeastSquares final : public LeastSquares {
public:
  WideLeastSquares(Problem& problem, const Head& head);

private:
  Matrix minimise(Matrix cross, const Penalty& penalty, const Matrix& guess) const override;

  Request product_;
  std::optional<WideQuadratic> gram_;
};

} // namespace slsfast::detail
