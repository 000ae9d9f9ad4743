#include "solve/refine/curvature.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "random.hpp"
#include "solve/penalty/lasso.hpp"

namespace slsfast::detail {
namespace {

constexpr double kSamplePrice = 0.7; // the most reads that a sampled Hessian should cost
constexpr double kSlow = 0.45;       // a step that leaves more of the decrement has failed
constexpr int kOldest = 12;          // steps that one Hessian may serve

/// A step with a Hessian of m rows leaves about √(side/m) of the distance. Beyond 80 rows a column,
/// another pass gains more than a larger sample, unless that is nearly free.
double rows_for_hessian(const Problem& problem) {
  const double in_a_read = static_cast<double>(problem.data.rows()) / problem.data.gram_cost();
  const auto side = static_cast<double>(problem.side);
  const double rows = std::clamp(80 * side, 0.15 * in_a_read, kSamplePrice * in_a_read);
  return std::clamp(rows, 12 * side, 2e4 * side);
}

/// Most pairs of classes are so unlikely in most rows that, beside a ridge, a sample of the rows
/// with a smaller factor than this will do.
double negligible_factor(const Problem& problem) {
  if (problem.traits.predictors == 1 || problem.penalty.l2 == 0.0) return 0.0;
  const Geometry& geometry = problem.geometry;
  const double largest_square = geometry.gram.diagonal().maxCoeff() / geometry.least_weight;
  const double for_intercepts = 1e-4 * geometry.least_weight; // which have no ridge
  return std::min(0.5 * problem.penalty.l2 / largest_square, for_intercepts);
}

} // namespace

Curvature::Curvature(Problem& problem, bool exact)
    : problem_(problem), always_(exact || problem.small() || problem.data.dear()),
      single_(!always_ && (problem.geometry.suits_single || problem.traits.predictors > 1)),
      rough_(problem.traits.predictors > 1 ? Rough{12, 0.03} : Rough{0, 0.0}),
      phase_(always_ ? 0 : Random(problem.options.random_state).bits()) {
  // Samples miss rare columns, which a whole Gram matrix is a sign of.
  if (always_ || !problem.geometry.sampled || problem.traits.predictors > 1) return;
  const double rows = rows_for_hessian(problem);
  if (2 * rows >= static_cast<double>(problem.data.rows())) return;
  sample_rows_ = rows;
  // Samples this small are so noisy that the start's Gram matrix, of about as many rows, is as good
  // a first one, though it has the same curvature in every row.
  if (problem.options.subsample || rows > 50 * static_cast<double>(problem.side)) return;
  samples_ = 1;
  due_ = false;
}

Extras Curvature::request(double curvature) {
  if (!due_) return {{}, nearly_done_ && !problem_.traits.linear ? anchor_ : Vector()};
  MatrixRequest request{problem_.traits.convex ? Weighting::observed : Weighting::expected,
                        single_};
  const double total = std::isfinite(curvature) ? std::abs(curvature) : 0.0;
  if (sample_rows_ > 0.0)
    request.threshold = total / sample_rows_;
  else if (single_) // far smaller factors would be denormal, which is slow
    request.threshold = 1e-12 * total / problem_.totals.count;
  if (!always_) request.threshold = std::max(request.threshold, negligible_factor(problem_));
  request.phase = phase_ += 0x61c88647u; // far from the last, so that samples share few rows
  return {request};
}

void Curvature::update(Point& now, const Point* before) {
  const bool has_matrix = now.hessian.size() > 0 && now.hessian.allFinite();
  if (now.hessian.size() > 0 && !has_matrix) single_ = false;
  Matrix matrix = std::exchange(now.hessian, {});
  ++age_;
  if (!has_matrix) {
    if (hessian_.size() > 0 && before) return correct(now, *before);
    hessian_ = problem_.rough_hessian(now.curvature);
    trusted_ = false;
    if (!factor()) damp(1e-10, now.curvature);
    return;
  }

  age_ = 0;
  anchor_ = now.coef;
  secants_.clear();
  flat_.clear();
  sampled_ = sample_rows_ > 0.0;
  if (sampled_) {
    take_sample(std::move(matrix), now.curvature);
    if (trusted_ && before) correct(now, *before);
  } else {
    take_whole(std::move(matrix), now.curvature);
  }
  due_ = !trusted_;
}

void Curvature::take_whole(Matrix hessian, double curvature) {
  hessian_ = std::move(hessian);
  const bool regular = factor();
  trusted_ = !single_ || factor_.suits_single();
  if (trusted_) {
    if (!problem_.penalty.any()) flat_ = factor_.dropped();
    if (!regular) damp(1e-13, curvature);
    return;
  }
  if (rough_.left-- <= 0) single_ = false;
  damp(std::max(rough_.damping, 1e-6), curvature);
  rough_.damping /= 30;
}

std::vector<Index> Curvature::nearly_flat(double curvature) const {
  if (!flat_.empty() || !exact()) return flat_;
  // Huge counts in a few rows shrink the eigenvalue too, while the other rows keep their curvature.
  const Geometry& geometry = problem_.geometry;
  const double mean = std::max(1.0, curvature / geometry.weight);
  const double least = std::min(1e-12, 1e-4 * geometry.smallest_eigenvalue / mean);
  if (factor_.smallest_eigenvalue() >= least) return {};
  return {factor_.weakest_column()};
}

void Curvature::take_sample(Matrix sample, double curvature) {
  trusted_ = average_in(std::move(sample));
  if (single_ ? factor_.suits_single() : factor_.dropped().empty()) return;
  demand_exact();
  single_ = problem_.geometry.suits_single;
  trusted_ = false;
  damp(0.05, curvature);
}

/// Keep the mean of the sample and the Hessian so far, if they are within a factor of 4 in every
/// direction, and else the sample alone. Either way it is factored.
bool Curvature::average_in(Matrix sample) {
  if (samples_++ > 0) {
    assign(hessian_, 0.5 * (hessian_ + sample), problem_.context());
    if (factor() && largest_departure(sample) <= 0.6) return true;
  }
  hessian_ = std::move(sample);
  factor();
  return false;
}

/// The spectral radius of H⁻¹(sample − H), by the power method.
double Curvature::largest_departure(const Matrix& sample) const {
  const Matrix difference = materialise(sample - hessian_, problem_.context());
  Random random(phase_);
  Vector pushed = hessian_.diagonal().cwiseAbs().cwiseSqrt();
  for (double& entry : pushed) entry *= random.normal();
  for (int iteration = 0;; ++iteration) {
    const Vector x = factor_.solve(pushed);
    const double length = std::sqrt(x.dot(pushed)); // in H's norm
    if (iteration == 9 || length == 0.0) return length;
    pushed = difference * (x / length);
  }
}

Matrix Curvature::with_ridge() const {
  return problem_.penalty.with_ridge(materialise(hessian_, problem_.context()));
}

bool Curvature::factor() {
  factor_ = {};
  factor_ = Cholesky(with_ridge(), problem_.fixed, problem_.context());
  return factor_.dropped().empty();
}

/// Levenberg's remedy for a singular Hessian, in the Gram matrix's norm.
void Curvature::damp(double share, double curvature) {
  Matrix damping = problem_.rough_hessian(curvature);
  damping.diagonal() += hessian_.diagonal().cwiseAbs();
  for (Index j = 0; j < damping.rows(); ++j)
    if (damping(j, j) == 0.0) damping(j, j) = 1.0; // a column of zeros, under an ℓ1 penalty
  do {
    assign(hessian_, hessian_ + share * damping, problem_.context());
    share *= 100;
  } while (!factor() && share < 1e4);
}

void Curvature::correct(const Point& now, const Point& before) {
  const Vector step = now.coef - before.coef;
  if (problem_.penalty.l1 == 0.0)
    return secants_.add(step, problem_.gradient(now) - problem_.gradient(before));
  // The lasso needs the matrix itself, so BFGS updates that.
  const Vector change = now.gradient - before.gradient, expected = hessian_ * step;
  if (!Secants::usable(step, change) || !Secants::usable(step, expected)) return;
  const Vector added = change / std::sqrt(step.dot(change)),
               removed = expected / std::sqrt(step.dot(expected));
  assign(hessian_,
         hessian_ + added.lazyProduct(added.transpose()) - removed.lazyProduct(removed.transpose()),
         problem_.context());
}

void Curvature::penalty_changed() {
  secants_.clear();
  samples_ = std::min(samples_, 1);
  if (problem_.penalty.l1 == 0.0 && !factor()) {
    trusted_ = false;
    demand_exact();
  }
}

Step Curvature::step(const Point& point) const {
  const Penalty& penalty = problem_.penalty;
  const Vector gradient = problem_.gradient(point);
  if (penalty.l1 == 0.0) {
    Vector direction = -secants_.apply(gradient, [&](const Vector& x) { return factor_.solve(x); });
    const double slope = gradient.dot(direction);
    return {std::move(direction), std::sqrt(std::abs(slope)), slope};
  }
  const Matrix hessian = with_ridge();
  const Vector to =
      solve_lasso(hessian, gradient, point.coef, penalty.l1, problem_.fixed, problem_.context());
  const Vector direction = to - point.coef;
  const double square = std::abs(direction.dot(hessian * direction));
  const double l1_change =
      penalty.l1 * (to.cwiseAbs() - point.coef.cwiseAbs()).tail(to.size() - 1).sum();
  return {direction, std::sqrt(square), std::min(-square, gradient.dot(direction) + l1_change)};
}

void Curvature::plan(double ratio, double remaining) {
  if (ratio == 0.0) ratio = sampled_ || age_ > 0 ? 0.1 : 0.3; // no step has been seen yet
  // After a fresh Hessian the next step converges quadratically, and later ones at about that rate.
  const double next = fresh() ? ratio * ratio : ratio, rate = fresh() ? 2 * next : next;
  const double passes = next <= remaining ? 0.0
                        : rate > kSlow    ? kInfinity
                                          : std::ceil(std::log(remaining / next) / std::log(rate));
  if (remaining > 0.1 * problem_.options.tol) rough_.left = 0; // within ten standard errors
  nearly_done_ = next <= 4 * remaining;
  due_ |= always_ || !trusted_ || age_ >= kOldest || passes > (sampled_ ? 2.0 : 1.0) + price();
  if (due_ && samples_ * kSamplePrice >= std::max(price(), 2.0)) sample_rows_ = 0.0;
}

void Curvature::setback() {
  if (++setbacks_ > 1) sample_rows_ = 0.0;
  if (rough_.left > 0) rough_.damping = std::clamp(100 * rough_.damping, 1e-3, 0.1);
  due_ = true;
}

void Curvature::renew() {
  if (age_ == 0 || setbacks_ > 0) return demand_exact();
  setback();
}

void Curvature::demand_exact() {
  if (!sampled_ && age_ == 0) single_ = false;
  sample_rows_ = 0.0;
  due_ = true;
}

} // namespace slsfast::detail
