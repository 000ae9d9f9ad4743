#include "solve/absorbed/elimination.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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
  with_width(reduced.rows(), [&](auto slopes) {
    constexpr int size = kSizeOf<decltype(slopes)>;
    for (Index first = 0; first < inverse_d.size(); first += kLevelsAtOnce) {
      const Index count = std::min(kLevelsAtOnce, inverse_d.size() - first);
      const auto cross = border.cross.middleCols(first, count);
      if constexpr (size == Eigen::Dynamic) {
        const Matrix scaled = cross * inverse_d.segment(first, count).asDiagonal();
        reduced.noalias() -= scaled * cross.transpose();
      } else {
        auto sum = Eigen::Matrix<double, size, size>::Zero().eval();
        for (Index at = 0; at < count; ++at) {
          const auto level = values_at(cross.col(at).data(), slopes);
          sum += (inverse_d[first + at] * level).eval().lazyProduct(level.transpose());
        }
        reduced -= sum;
      }
    }
  });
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

/// Returns the unknowns that are left once the largest factor is eliminated. `times(v, t)` returns
/// the product with v, and leaves in −t how that factor's effects answer to v. So `largest` follows
/// the solution with no further sweep.
template <class Times, class Precondition>
Vector Elimination::iterate(Vector residual, Times times, Precondition preconditioner,
                            const Accuracy& accuracy, Eigen::Ref<Vector> largest, Solved& solved) {
  Vector solution = Vector::Zero(residual.size()), t;
  int iterations = 0;
  ++sweeps_; // The residual took one.
  // An old factor is kept until the sweeps since it was made have paid for another.
  const auto budget = [&] { return factor_.ready() ? sweeps_ : kFactorAdvance * sweeps_; };
  for (bool again = true; again;) {
    ConjugateGradients solver(residual, preconditioner);
    const auto done = [&] {
      return !(solver.residual_square() > accuracy(solved.gain + solver.gain()));
    };
    again = false;
    while (!again && !done() && iterations < kMostIterations) {
      const double length = solver.advance([&](const Vector& v) { return times(v, t); });
      if (!(length > 0.0)) break;
      ++sweeps_;
      largest -= length * t;
      again = ++iterations % kPatience == 0 && !done() && strengthen(budget());
    }
    solved.finished = done();
    solution += solver.solution();
    residual = solver.residual();
    solved.gain += solver.gain();
  }
  return solution;
}

Solved Elimination::solve(const Vector& rhs, const Border& border, const Accuracy& accuracy) {
  const Index count = groups_.count(), others = groups_.other_levels(),
              slopes = border.cross.rows();
  Solved solved;
  Cholesky slopes_factor;
  if (slopes > 0) {
    slopes_factor = Cholesky(reduce(border, inverse_d_), border.fixed, context_);
    solved.singular = !slopes_factor.dropped().empty();
  }

  const auto times = [&](const Vector& v, Vector& t) {
    Vector image = groups_.sweep(v, border.cross, inverse_d_, t);
    image.tail(others) += ridge_.cwiseProduct(v.tail(others));
    if (slopes == 0) return image;
    const auto cross = border.cross.rightCols(others);
    image.tail(others).noalias() += cross.transpose().lazyProduct(v.head(slopes));
    image.head(slopes) += border.gram * v.head(slopes) + cross * v.tail(others);
    return image;
  };
  const auto preconditioner = [&](const Vector& residual) {
    Vector image(residual.size());
    if (slopes > 0) image.head(slopes) = slopes_factor.solve(residual.head(slopes));
    if (others > 0) image.tail(others) = precondition(residual.tail(others));
    return image;
  };

  solved.x.resize(rhs.size());
  auto largest = solved.x.segment(slopes, count);
  largest = rhs.segment(slopes, count).cwiseProduct(inverse_d_);
  solved.gain = rhs.segment(slopes, count).dot(largest);
  Vector residual(slopes + others);
  residual << rhs.head(slopes), rhs.tail(others);
  residual -= groups_.spread(largest.data(), border.cross);
  const Vector rest =
      iterate(std::move(residual), times, preconditioner, accuracy, largest, solved);
  solved.x.head(slopes) = rest.head(slopes);
  solved.x.tail(others) = rest.tail(others);
  return solved;
}

Solved Elimination::solve_pair(Vector rhs, const Accuracy& accuracy) {
  const Index count = groups_.count(), others = groups_.other_levels();
  const auto times = [&](const Vector& v, Vector& t) {
    Vector image = groups_.sweep_pair(v, inverse_d_, t);
    as_pairs(image) += as_pairs(v) * ridge_.asDiagonal();
    return image;
  };
  const auto preconditioner = [&](Vector residual) {
    for (Index side = 0; side < 2 && others > 0; ++side)
      as_pairs(residual).row(side) = precondition(as_pairs(residual).row(side));
    return residual;
  };

  Solved solved{std::move(rhs)};
  auto largest = as_pairs(solved.x).leftCols(count);
  solved.gain = largest.colwise().squaredNorm().dot(inverse_d_);
  largest = largest * inverse_d_.asDiagonal();
  auto rest = solved.x.tail(2 * others);
  rest = iterate(rest - groups_.spread_pair(largest.data()), times, preconditioner, accuracy,
                 solved.x.head(2 * count), solved);
  return solved;
}

} // namespace slsfast::detail
