// Steps by a dense Hessian: a sample's, corrected by each pass, or that of all the rows.
#pragma once

#include "solve/dense/normal_equations.hpp"
#include "solve/dense/sample_model.hpp"
#include "solve/dense/schedule.hpp"

namespace slsfast::detail {

class DenseSolver final : public StepSolver {
public:
  /// Takes the Gram matrix from `equations`. With no `prospect` nothing is scheduled, and every
  /// pass brings a whole float64 Hessian: Newton's method.
  DenseSolver(Problem& problem, NormalEquations& equations, std::optional<Prospect> prospect);

  Point evaluate(const Vector& coef) override;
  void move_to(const Point& point, bool shortened) override;
  Step step(const Point& point) override;
  bool settled(const Point& point, const Step& step) override;
  void plan(const Progress& progress) override;
  bool sharpen() override;
  void problem_changed() override;
  bool seeks_separation() const override { return true; }
  const Table* sample() const override { return sample_ ? &sample_->rows() : nullptr; }

private:
  Request request(const Vector& coef);
  void ask_for_sample(Request& request, const Point& glance) const;
  void take_sample(const Point& point);
  void take_hessian(const Point& point);
  Matrix average_in(Matrix& estimate);

  void check_rank();
  Step sample_step(const Point& point);
  double largest_move(const Vector& step) const;
  double share_left() const;
  const DenseQuadratic& quadratic() const { return whole_ ? *whole_ : sample_->quadratic(); }
  double price() const;
  /// Whether the start's Gram matrix serves as the first estimate.
  bool gram_will_do() const;

  Problem& problem_;
  Matrix gram_;
  double estimate_rows_ = 0.0;
  bool gram_sampled_, exact_, single_, rank_known_;
  Index sample_rows_ = 0;
  Counts counts_;
  Purchase purchase_;

  // The last pass: what it was asked for, what it brought, and where.
  Request asked_;
  Sums brought_;
  int trials_ = 0;

  Point last_;
  Vector anchor_;                       ///< Where the Hessian or the estimate was formed.
  std::optional<DenseQuadratic> whole_; ///< One of those two.
  std::optional<SampleModel> sample_;
  bool whole_is_single_ = false, sample_stale_ = false, by_sample_ = false;
  bool in_tail_ = false; ///< The decrement is small, but some rows have yet to settle.
  int sample_setbacks_ = 0;
  double last_decrement_ = kInfinity; ///< Of a sample's last step, or 0 if that was shortened.
  bool gained_ = true;
};

} // namespace slsfast::detail
