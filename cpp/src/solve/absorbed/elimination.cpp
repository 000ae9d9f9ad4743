#include "solve/absorbed/elimination.hpp"

#include <algorithm>
#include <cmath>

#include "solve/algebra/cholesky.hpp"
#include "solve/algebra/conjugate_gradients.hpp"

namespace slsfast::detail {
namespace {

/// Well-connected levels need fewer iterations than this at any accuracy that is asked for. Each
/// time that so many have passed, a sparse factor is considered.
constexpr int kPatience = 10;
/// A factor serves all later solves, so it may cost this many times the sweeps made so far.
constexpr double kFactorAdvance = 3.0;
/// Where a level has lost curvature since the factor was made, the residual looks smaller than it
/// is, and a solve ends too soon. The tolerances allow for a loss by this factor.
constexpr double kMostCurvatureLost = 100.0;
/// With a diagonal preconditioner, a chain of levels takes about as many iterations as it is long.
/// A chain gets a sparse factor, so more than these are a sign that rounding has stalled the solve.
constexpr int kMostIterations = 20000;
/// Levels whose part of the slopes' block is formed at once, so that no large temporary is made.
constexpr Index kLevelsAtOnce = 1024;

Vector invert(const Vector& diagonal) {
  return (diagonal.array() > 1e-300).select(diagonal.cwiseInverse(), 0.0);
}

/// The slopes' block of the matrix once the largest factor is eliminated.
Matrix reduce(const Border& border, const Vector& inverse_d) {
  Matrix reduced = border.gram;
  for (Index first = 0; first < inverse_d.size(); first += kLevelsAtOnce) {
    const Index count = std::min(kLevelsAtOnce, inverse_d.size() - first);
    const auto cross = border.cross.middleCols(first, count);
    const Matrix scaled = cross * inverse_d.segment(first, count).asDiagonal();
    reduced.noalias() -= scaled * cross.transpose();
  }
  return reduced;
}

} // namespace

void Elimination::update(const Vector& diagonal, const Vector& damped) {
  const Index others = groups_.other_levels();
  inverse_d_ = invert(damped.head(groups_.count()));
  ridge_ = kEffectsRidge * diagonal.tail(others).cwiseAbs() + (damped - diagonal).tail(others);
  inverse_schur_diagonal_.resize(0);
  diagonal_ = damped;
  factor_is_current_ = false;
  if (!factor_.ready()) return;
  factor_scale_ = diagonal_.sum() / factored_diagonal_.sum();
  if ((kMostCurvatureLost * diagonal_.array() >= factor_scale_ * factored_diagonal_.array()).all())
    return;
  factor_.discard();
  strengthen(std::numeric_limits<double>::max());
}

Vector Elimination::precondition(const Vector& residual) {
  if (factor_.ready()) return factor_.solve(residual) / factor_scale_;
  if (inverse_schur_diagonal_.size() != residual.size())
    inverse_schur_diagonal_ = invert(groups_.schur_diagonal(inverse_d_).cwiseAbs() + ridge_);
  return inverse_schur_diagonal_.cwiseProduct(residual);
}

/// Factor the Schur complement if that costs at most so many sweeps, and return whether it did.
bool Elimination::strengthen(double budget) {
  if (factor_is_current_ || !factor_.try_to_factor(inverse_d_, ridge_, budget)) return false;
  factored_diagonal_ = diagonal_;
  factor_scale_ = 1.0;
  sweeps_ = 0.0;
  return factor_is_current_ = true;
}

Solved Elimination::solve(const Vector& rhs, const Border* border, const Accuracy& accuracy) {
  const Index count = groups_.count(), others = groups_.other_levels();
  const Index slopes = rhs.size() - count - others;
  Solved solved;
  Cholesky slopes_factor;
  if (slopes > 0) {
    slopes_factor = Cholesky(reduce(*border, inverse_d_), border->fixed, context_);
    solved.singular = !slopes_factor.dropped().empty();
  }

  // The unknowns v are the slopes and the other factors' effects. Given a right-hand side for the
  // largest factor in −t, this leaves that factor's effects in −t, and returns the rest of the
  // matrix times all of them.
  Vector t;
  const auto product = [&](const Vector& v) {
    Vector image(v.size());
    if (slopes > 0)
      t.noalias() += border->cross.leftCols(count).transpose().lazyProduct(v.head(slopes));
    image.tail(others) =
        groups_.sweep(v.data() + slopes, inverse_d_, t) + ridge_.cwiseProduct(v.tail(others));
    ++sweeps_;
    if (slopes == 0) return image;
    const auto cross = border->cross.rightCols(others);
    image.tail(others).noalias() += cross.transpose() * v.head(slopes);
    image.head(slopes) =
        border->gram * v.head(slopes) + cross * v.tail(others) - border->cross.leftCols(count) * t;
    return image;
  };
  const auto times = [&](const Vector& v) {
    t.setZero(count);
    return product(v);
  };
  const auto preconditioner = [&](const Vector& residual) {
    Vector image(residual.size());
    if (slopes > 0) image.head(slopes) = slopes_factor.solve(residual.head(slopes));
    if (others > 0) image.tail(others) = precondition(residual.tail(others));
    return image;
  };

  const auto largest_rhs = rhs.segment(slopes, count);
  Vector v = Vector::Zero(slopes + others), residual(slopes + others);
  residual << rhs.head(slopes), rhs.tail(others);
  t = -largest_rhs;
  residual -= product(v);
  double gain = -largest_rhs.dot(t);
  int iterations = 0;
  // An old factor is kept until the sweeps since it was made have paid for another.
  const auto budget = [&] { return factor_.ready() ? sweeps_ : kFactorAdvance * sweeps_; };
  for (bool again = true; again;) {
    ConjugateGradients solver(residual, preconditioner);
    const auto done = [&] { return !(solver.residual_square() > accuracy(gain + solver.gain())); };
    again = false;
    while (!again && !done() && iterations < kMostIterations && solver.advance(times) > 0.0)
      again = ++iterations % kPatience == 0 && !done() && strengthen(budget());
    solved.finished = done();
    v += solver.solution();
    residual = solver.residual();
    gain += solver.gain();
  }

  t = -largest_rhs;
  product(v);
  solved.x.resize(rhs.size());
  solved.x << v.head(slopes), -t, v.tail(others);
  solved.gain = gain;
  return solved;
}

} // namespace slsfast::detail
