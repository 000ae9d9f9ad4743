#include "solve/dense/quadratic.hpp"

#include <cmath>
#include <utility>

#include "random.hpp"
#include "solve/penalty/proximal.hpp"

namespace slsfast::detail {
namespace {

/// Levenberg's damping of a singular Hessian starts just above the error of its entries.
constexpr double kSingleDamping = 1e-6, kDoubleDamping = 1e-13;
/// A column with less of its usual curvature than this may have only saturated rows left.
constexpr double kFaded = 1e-10;
/// The power method's steps. The edge of a random matrix's spectrum is met within about a tenth.
constexpr int kPowerSteps = 8;

} // namespace

DenseQuadratic::DenseQuadratic(const Problem& problem, Matrix hessian, bool single,
                               double curvature)
    : problem_(&problem), hessian_(std::move(hessian)), curvature_(curvature), single_(single) {
  if (!hessian_.allFinite()) { // an overflow leaves only the sizes of the columns to go by
    hessian_ = problem.usual_diagonal(curvature).asDiagonal();
    trusted_ = false;
  }
  factor_again();
}

void DenseQuadratic::refresh() {
  secants_.clear();
  // With kinks the factor serves only the tests of convergence, which may not be reached.
  if (problem_->penalty.kinks.thresholds.size() > 0)
    factor_.reset();
  else
    factor_again();
}

bool DenseQuadratic::factor_again() {
  damping_ = {};
  factor_.reset();
  const bool regular = single_ ? factor().suits_single() : factor().dropped().empty();
  trusted_ &= regular || !single_;
  flat_ = false;
  if (!single_ && !regular) {
    const Fixed exempt = problem_->never_aliased();
    for (const Index j : factor().dropped()) flat_ |= !exempt[j % problem_->side];
    flat_ &= !problem_->penalty.any() || !problem_->penalty.kinks.any();
  }
  if (regular) return true;
  Vector sizes = hessian_.diagonal().cwiseAbs();
  for (const Index j : factor().dropped())
    if (sizes[j] < 1e-200) sizes[j] = std::max(problem_->usual_diagonal(curvature_)[j], 1e-100);
  for (double share = single_ ? kSingleDamping : kDoubleDamping; share < 1e4; share *= 100) {
    damping_ = share * sizes;
    factor_.reset();
    if (factor().dropped().empty()) break;
  }
  return false;
}

Matrix DenseQuadratic::model() const {
  Matrix matrix = problem_->penalty.with_ridge(materialise(hessian_, problem_->context()));
  if (damping_.size() > 0) matrix.diagonal() += damping_;
  return matrix;
}

const Cholesky& DenseQuadratic::factor() const {
  if (!factor_) factor_.emplace(model(), problem_->fixed, problem_->context());
  return *factor_;
}

Vector DenseQuadratic::diagonal() const {
  const Vector& ridge = problem_->penalty.ridge;
  return ridge.size() > 0 ? Vector(hessian_.diagonal() + ridge) : Vector(hessian_.diagonal());
}

void DenseQuadratic::learn(const Point& before, const Point& after) {
  const Vector step = after.coef - before.coef;
  if (!problem_->penalty.kinks.any())
    return secants_.add(step, problem_->gradient(after) - problem_->gradient(before));
  // The proximal solver needs the matrix itself, so BFGS updates that.
  const Vector change = after.gradient - before.gradient, expected = hessian_ * step;
  if (!Secants::usable(step, change) || !Secants::usable(step, expected)) return;
  const Vector added = change / std::sqrt(step.dot(change)),
               removed = expected / std::sqrt(step.dot(expected));
  assign(hessian_,
         hessian_ + added.lazyProduct(added.transpose()) - removed.lazyProduct(removed.transpose()),
         problem_->context());
}

Step DenseQuadratic::step(const Point& point) const {
  const Kinks& kinks = problem_->penalty.kinks;
  const Vector gradient = problem_->gradient(point);
  Step step;
  step.trusted = trusted_;
  step.flat = flat_;
  const Vector usual = problem_->usual_diagonal(curvature_);
  for (Index j = 0; j < usual.size(); ++j)
    step.curved |= !problem_->fixed[j] && hessian_(j, j) < kFaded * usual[j];
  if (!kinks.any()) {
    step.direction = -secants_.apply(gradient, [&](const Vector& x) { return factor().solve(x); });
    step.slope = gradient.dot(step.direction);
    step.decrement = std::sqrt(std::abs(step.slope));
    return step;
  }
  const Matrix matrix = model();
  const Vector to = minimise_with_kinks(matrix, gradient, point.coef, kinks, problem_->fixed,
                                        problem_->context());
  step.direction = to - point.coef;
  const double square = std::abs(step.direction.dot(matrix * step.direction));
  step.decrement = std::sqrt(square);
  step.slope = std::min(-square, gradient.dot(step.direction) + kinks.change(point.coef, to));
  return step;
}

double DenseQuadratic::departure(const Matrix& difference) const {
  Random random(problem_->options.random_state);
  Vector x(difference.rows());
  for (double& entry : x) entry = random.normal();
  // Starting from H^−½ times noise would weigh all directions alike; one product comes close.
  Vector pushed = difference * x.cwiseQuotient(diagonal().cwiseAbs().cwiseSqrt().cwiseMax(1e-150));
  for (int iteration = 0;; ++iteration) {
    x = factor().solve(pushed);
    const double length = std::sqrt(x.dot(pushed)); // in H's norm
    if (iteration == kPowerSteps || !(length > 0.0)) return length;
    pushed = difference * (x / length);
  }
}

} // namespace slsfast::detail
