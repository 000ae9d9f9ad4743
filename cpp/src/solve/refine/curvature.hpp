// The Hessian that steps are taken with, and when to pay for a new one.
//
// While a whole Hessian is dear, passes bring one of a sample of rows. When two in a row agree,
// their mean is trusted, and L-BFGS corrects it. A whole one is fetched when samples fail, or when
// it would save more passes than it costs. Only counts decide, never a clock, so fits repeat.
#pragma once

#include "solve/algebra/cholesky.hpp"
#include "solve/algebra/secants.hpp"
#include "solve/problem/problem.hpp"

namespace slsfast::detail {

struct Step {
  Vector direction;
  double decrement; ///< Its length in the Hessian's norm.
  double slope;     ///< The objective's change along it, to first order.
};

class Curvature {
public:
  /// With `exact`, every pass brings a whole float64 Hessian: Newton's method.
  Curvature(Problem& problem, bool exact);

  /// What the next pass should bring, given the rows' total curvature.
  Extras request(double curvature);
  /// Learn from a new point, and from the step that led to it if there was one.
  void update(Point& now, const Point* before);
  void penalty_changed();
  Step step(const Point& point) const;

  /// Decide on the next request. The last step multiplied the decrement by `ratio`, and it has to
  /// be multiplied by `remaining` yet.
  void plan(double ratio, double remaining);
  /// A step had to be shortened.
  void setback();
  /// The Hessian is too old or too rough to be believed.
  void renew();
  void demand_exact();

  /// Whether the decrement can be believed.
  bool trusted() const { return trusted_; }
  /// Whether it is the whole Hessian of the present point.
  bool fresh() const { return trusted_ && !sampled_ && age_ == 0; }
  bool exact() const { return fresh() && !single_; }
  /// Coefficients along which an exact Hessian has no curvature left.
  const std::vector<Index>& flat() const { return flat_; }
  /// Those, or else one along which rounding hides what is left, though X's columns differ there.
  std::vector<Index> nearly_flat(double curvature) const;
  const Matrix& hessian() const { return hessian_; }
  /// The coefficients at which it was formed.
  const Vector& anchor() const { return anchor_; }

private:
  /// Float32 Hessians that need damping serve as well as exact ones far from the optimum, and heavy
  /// damping keeps rare classes from overshooting. Only multinomial's are dear enough for that.
  struct Rough {
    int left;       ///< How many more may be used.
    double damping; ///< It falls with each one, and rises after a setback.
  };

  void take_whole(Matrix hessian, double curvature);
  void take_sample(Matrix sample, double curvature);
  bool average_in(Matrix sample);
  double largest_departure(const Matrix& sample) const;
  Matrix with_ridge() const;
  bool factor();
  void damp(double share, double curvature);
  void correct(const Point& now, const Point& before);
  double price() const { return problem_.hessian_price(single_); }

  Problem& problem_;
  bool always_, single_, sampled_ = false;
  double sample_rows_ = 0.0; ///< 0 once samples are given up.
  int samples_ = 0, age_ = 0, setbacks_ = 0;
  bool due_ = true, trusted_ = false, nearly_done_ = false;
  Rough rough_;
  std::uint32_t phase_;
  Matrix hessian_;
  Vector anchor_;
  Cholesky factor_;
  Secants secants_;
  std::vector<Index> flat_;
};

} // namespace slsfast::detail
