#include "solve/wide/wide_quadratic.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solve/algebra/conjugate_gradients.hpp"
#include "solve/penalty/proximal.hpp"

namespace slsfast::detail {
namespace {

/// Far from the optimum, a step may lack this share of its gain: the quadratic model errs by more.
constexpr double kRoughShortfall = 0.03;
/// Within this many times `enough`, the model is good, and one full solve ends the fit.
constexpr double kLastStretch = 100;
/// A certain decrement is at most this share of its square above the true one.
constexpr double kCertainShortfall = 0.002;
/// Where no ridge bounds the matrix from below, its smallest eigenvalue is taken to be this share
/// of its diagonal. A column's count can hide a direction by no more than the number of rows.
constexpr double kWeakestDirection = 1e-8;
constexpr int kMostIterations = 2000;
/// The head's block is damped by this share of its diagonal, just above its rounding.
constexpr double kHeadDamping = 1e-12;

} // namespace

/// One minimisation. Vectors over the tail leave out the coefficients that cannot move.
class WideQuadratic::Solve {
public:
  Solve(const WideQuadratic& model, const Vector& gradient, const Vector& from,
        const Penalty& penalty, const Fixed& fixed, Accuracy accuracy)
      : context_(model.context_), products_(*model.products_), head_(model.head_),
        penalty_(penalty), accuracy_(accuracy), size_(gradient.size()), held_(head_.size()),
        block_(penalty.with_ridge(materialise(model.block_, context_), head_)) {
    block_.diagonal() *= 1 + kHeadDamping;
    Fixed in_tail(size_);
    for (Index j = 0; j < size_; ++j)
      in_tail[j] = !fixed[j] && (model.diagonal_[j] > 0.0 || from[j] != 0.0 || gradient[j] != 0.0);
    for (const Group& group : penalty.kinks.groups)
      for (const Index j : group.members) in_tail[j] = in_tail[j] || from[j] != 0.0;
    for (std::size_t a = 0; a < head_.size(); ++a) {
      held_[a] = fixed[head_[a]];
      in_tail[head_[a]] = false;
    }
    for (Index j = 0; j < size_; ++j)
      if (in_tail[j]) tail_.push_back(j);
    gradient_ = {gradient(head_), gradient(tail_)};
    from_ = {from(head_), from(tail_)};
    ridge_ =
        penalty.ridge.size() > 0 ? Vector(penalty.ridge(tail_)) : Vector::Zero(from_.tail.size());
    metric_ = (model.diagonal_(tail_) + ridge_).cwiseMax(1e-100);
    least_ = (ridge_ / std::max(1, penalty.classes)).cwiseMax(kWeakestDirection * metric_);
  }

  /// Conjugate gradients on the Schur complement.
  Step smooth() {
    const Cholesky factor(std::move(block_), held_, context_);
    Parts step{-factor.solve(gradient_.head), {}};
    const double head_gain = -gradient_.head.dot(step.head);
    const auto precondition = [&](const Vector& residual) {
      return Vector(residual.cwiseQuotient(metric_));
    };
    ConjugateGradients search(-gradient_.tail - times_head(step.head), precondition);
    Vector response; // of the head, to the last direction
    const auto schur = [&](const Vector& direction) {
      response = -factor.solve(products_.to_head(tail_, direction));
      return with_ridge(products_.to_tail(tail_, response), direction);
    };
    double gain = head_gain, bound = shortfall_bound(search.residual());
    while (!is_done(gain, search.likely_shortfall(), bound) &&
           search.iterations() < kMostIterations) {
      const double length = search.advance(schur);
      if (length == 0.0) break;
      step.head += length * response;
      gain = head_gain + search.gain();
      bound = shortfall_bound(search.residual());
    }
    step.tail = search.solution();
    return finish(step, gain, bound, -gain);
  }

  /// Accelerated proximal gradients on the tail, restarted whenever the momentum points uphill, as
  /// O'Donoghue and Candès propose.
  Step kinked() {
    const Kinks head_kinks = penalty_.kinks.on(head_), tail_kinks = penalty_.kinks.on(tail_);
    const Vector zeros = Vector::Zero(from_.tail.size());
    Vector head = from_.head, tail = from_.tail, before = tail;
    Parts image{Vector::Zero(head.size()), zeros}, image_before = image; // of the tail's move
    double steepness = 1.0, square = 0.0, bound = kInfinity;
    for (int iteration = 0, run = 0; iteration < kMostIterations; ++iteration) {
      const double momentum = run / (run + 3.0);
      const Vector ahead = tail + momentum * (tail - before);
      const Parts pushed{image.head + momentum * (image.head - image_before.head),
                         image.tail + momentum * (image.tail - image_before.tail)};
      head = minimise_with_kinks(block_, gradient_.head + pushed.head, from_.head, head_kinks,
                                 held_, context_, head);
      const Vector moved = head - from_.head;
      const Vector slope = gradient_.tail + pushed.tail + times_head(moved);
      before = std::move(tail);
      image_before = std::move(image);
      Vector change;
      for (;; steepness *= 1.5) {
        tail = tail_kinks.proximal(steepness * metric_.cwiseProduct(ahead) - slope,
                                   steepness * metric_);
        image = times_tail(tail - from_.tail);
        change = tail - ahead;
        const double allowed = steepness * change.dot(metric_.cwiseProduct(change));
        if (!(change.dot(image.tail - pushed.tail) > allowed) || allowed <= 1e-24 * square ||
            steepness > 1e9)
          break;
      }
      const Vector residual = steepness * metric_.cwiseProduct(change);
      run = residual.dot(tail - before) < 0.0 ? 0 : run + 1;
      steepness = std::max(1.0, 0.95 * steepness);
      square = std::abs(moved.dot(block_ * moved + 2 * image.head) +
                        (tail - from_.tail).dot(image.tail));
      bound = shortfall_bound(residual);
      if (is_done(square, (iteration + 4) * residual.dot(change), bound)) break;
    }
    head = minimise_with_kinks(block_, gradient_.head + image.head, from_.head, head_kinks, held_,
                               context_, head);
    const Parts step{head - from_.head, tail - from_.tail};
    square =
        std::abs(step.head.dot(block_ * step.head + 2 * image.head) + step.tail.dot(image.tail));
    const double slope = gradient_.head.dot(step.head) + gradient_.tail.dot(step.tail) +
                         head_kinks.change(from_.head, head) + tail_kinks.change(from_.tail, tail);
    // The step's length is no lower bound here, so the two add as lengths and not as squares.
    return finish(step, square, bound + 2 * std::sqrt(square * bound),
                  std::min(slope, -0.5 * square));
  }

private:
  struct Parts {
    Vector head, tail;
  };

  Vector with_ridge(Vector image, const Vector& tail) const {
    if (penalty_.ridge.size() == 0) return image;
    if (penalty_.classes == 0) return std::move(image += ridge_.cwiseProduct(tail));
    Vector whole = Vector::Zero(size_);
    whole(tail_) = tail;
    return std::move(image += penalty_.ridge_gradient(whole)(tail_));
  }
  Vector times_head(const Vector& head) const {
    products_.to_head(tail_, Vector::Zero(from_.tail.size()));
    return products_.to_tail(tail_, head);
  }
  Parts times_tail(const Vector& tail) const {
    Vector head = products_.to_head(tail_, tail);
    return {head, with_ridge(products_.to_tail(tail_, Vector::Zero(head.size())), tail)};
  }

  /// The Schur complement is at least the ridge, so no more than this can still be gained.
  double shortfall_bound(const Vector& residual) const {
    return residual.cwiseAbs2().cwiseQuotient(least_).sum();
  }

  bool is_done(double gain, double likely_shortfall, double bound) const {
    const double enough = accuracy_.enough * accuracy_.enough;
    if (!(bound > kCertainShortfall * gain)) return true;
    if (accuracy_.certain) return bound <= 1e-6 * enough;
    if (gain <= enough) return std::sqrt(gain) + std::sqrt(bound) <= accuracy_.enough;
    if (gain <= kLastStretch * kLastStretch * enough) return likely_shortfall <= 0.03 * enough;
    return likely_shortfall <= kRoughShortfall * gain;
  }

  Step finish(const Parts& parts, double gain, double bound, double slope) const {
    Step step;
    step.direction = Vector::Zero(size_);
    step.direction(head_) = parts.head;
    step.direction(tail_) = parts.tail;
    step.slope = slope;
    // Only a decrement that could end the fit has to include all that may be missing.
    const bool decides = accuracy_.certain || gain <= accuracy_.enough * accuracy_.enough;
    step.decrement = std::sqrt(std::abs(gain) + (decides ? bound : 0.0));
    return step;
  }

  Context& context_;
  Products& products_;
  const std::vector<Index>& head_;
  std::vector<Index> tail_;
  const Penalty& penalty_;
  Accuracy accuracy_;
  Index size_;
  Fixed held_;
  Matrix block_;
  Parts gradient_, from_;
  Vector ridge_;          // of the tail
  Vector metric_, least_; // the tail's diagonal, and a bound on its Schur complement from below
};

WideQuadratic::WideQuadratic(Context& context, std::unique_ptr<Products> products,
                             std::vector<Index> head, Matrix block, Vector diagonal)
    : context_(context), products_(std::move(products)), head_(std::move(head)),
      block_(std::move(block)), diagonal_(std::move(diagonal)) {}

Step WideQuadratic::minimise(const Vector& gradient, const Vector& from, const Penalty& penalty,
                             const Fixed& fixed, Accuracy accuracy) const {
  Solve solve(*this, gradient, from, penalty, fixed, accuracy);
  return penalty.kinks.any() ? solve.kinked() : solve.smooth();
}

} // namespace slsfast::detail
