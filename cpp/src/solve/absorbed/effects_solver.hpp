// Newton steps for the slopes and the absorbed effects together.
#pragma once

#include <memory>

#include "solve/absorbed/rectifier.hpp"
#include "solve/refine/step_solver.hpp"

namespace slsfast::detail {

class EffectsSolver final : public StepSolver {
public:
  /// The problem's data are the system's residuals.
  EffectsSolver(Problem& problem, JointSystem& system);

  Point evaluate(const Vector& coef) override;
  void move_to(const Point&, bool) override {}
  Step step(const Point& point) override;
  bool settled(const Point& point, const Step& step) override;
  bool diverges() const override { return !separated_.rows.empty(); }

  /// In standard errors, how far the optimum is from `coef`.
  double distance(Vector coef);
  /// If the last point's curvatures were so uneven that a solve may miss a slope's error, project
  /// the columns under those of `coef`, which changes so as to give the same η. Returns whether
  /// that took most of some column, in which case the earlier steps cannot be trusted.
  bool project_again(Vector& coef);
  /// The rows' terms for the problem's present family, with this weighting as their curvature.
  RowTerms loss_terms(Weighting weighting) const;
  /// For each column, whether it is held at 0.
  Fixed fixed_columns() const { return {problem_.fixed.begin() + 1, problem_.fixed.end()}; }
  const SeparatedRows& separated() const { return separated_; }

private:
  bool may_hide_slopes() const;
  Step solve(const Point& point, double share);
  bool hints_at_separation(const Step& step) const;
  void examine(const Point& point, const Step& step);
  void examine_faint(const Point& point);
  double faint_curvature(const Point& point) const;
  std::vector<double> size_scores(const Vector& coef) const;

  Problem& problem_;
  JointSystem& system_;
  bool may_separate_;
  bool accurate_ = false; ///< A step has come within the tolerance, so all later ones are exact.
  double last_decrement_ = kInfinity;
  double least_curvature_ = 0.0; ///< No row had a smaller weighted one in the last pass.
  Vector last_squares_;          ///< Of each column, under the last pass's curvatures.
  int hints_ = 0, next_look_ = 1;
  SeparatedRows separated_;
};

} // namespace slsfast::detail
