#include "solve/wide/wide_solver.hpp"

#include <cmath>
#include <utility>

#include "pass/table.hpp"
#include "solve/dense/hessian.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/drift.hpp"

namespace slsfast::detail {
namespace {

/// SLS's least squares are solved to this share of their own length: six digits or so.
constexpr double kLeastSquaresAccuracy = 1e-7;
/// Taken for the smallest eigenvalue of the scaled Hessian, which is not known.
constexpr double kAssumedEigenvalue = 1e-8;

/// Free columns are all in the head, so its block shows which of them are aliased.
void alias_in_head(Problem& problem, const Head& head, const Matrix& block) {
  const std::vector<Index> columns = head.coefficients(1);
  const Fixed exempt = problem.never_aliased();
  Fixed held;
  for (const Index j : columns) held.push_back(exempt[j]);
  if (std::count(held.begin() + 1, held.end(), false) == 0) return;
  const double rounding = kEpsilon * std::max(64.0, 4.0 * std::sqrt(problem.totals.count));
  const Cholesky factor(block.bottomRightCorner(head.side, head.side), held, problem.context(),
                        rounding);
  for (const Index a : factor.dropped()) problem.alias(columns[a] - 1);
}

/// The rows' weights in least squares, which are in memory.
std::shared_ptr<std::vector<double>> plain_weights(const Problem& problem, bool tilted) {
  const Inputs& inputs = dynamic_cast<const Table&>(problem.data).inputs();
  const Block all({0, problem.data.rows(), 0}, inputs);
  auto weights = std::make_shared<std::vector<double>>(all.rows);
  for (Index i = 0; i < all.rows; ++i)
    if (all.weight(i) > 0.0)
      (*weights)[i] = all.weight(i) * (tilted ? std::exp(all.offset[i]) : 1.0);
  return weights;
}

} // namespace

WideSolver::WideSolver(Problem& problem, Head head, bool certain)
    : problem_(problem), head_(std::move(head)), tiled_(tile_rows(problem, head_)),
      certain_(certain) {
  if (problem.traits.predictors > 1 && !tiled_) return;
  curvatures_ = std::make_shared<std::vector<double>>();
  trial_curvatures_ = std::make_shared<std::vector<double>>();
}

Point WideSolver::evaluate(const Vector& coef) {
  Request request;
  request.matrix.weighting = problem_.weighting();
  request.matrix.places = head_.places;
  request.memo = trial_curvatures_;
  return problem_.evaluate(coef, std::move(request), brought_);
}

void WideSolver::move_to(const Point& point, bool) {
  std::swap(curvatures_, trial_curvatures_);
  Request product{Job::product, {}, {problem_.weighting()}};
  if (curvatures_ && !curvatures_->empty())
    product.memo = curvatures_;
  else
    product.coef = to_list(point.coef);
  quadratic_.reset();
  const std::vector<Index> head = head_.coefficients(problem_.blocks);
  quadratic_.emplace(
      problem_.context(),
      tiled_ ? products_by_tiles(tiled_, curvatures_, problem_.blocks)
             : products_by_passes(problem_, std::move(product), head, problem_.size()),
      head, assemble(problem_, brought_.matrix.data(), head_.side), to_vector(brought_.diagonal));
  brought_ = {};
  // A start of the user's may give an aliased column a value, which has to stay.
  if (!std::exchange(rank_known_, true) && !problem_.options.start)
    alias_in_head(problem_, head_, quadratic_->block());
}

Step WideSolver::step(const Point& point) {
  const double enough = problem_.options.tol * standard_error(problem_, point);
  return quadratic_->minimise(problem_.gradient(point), point.coef, problem_.penalty,
                              problem_.fixed, {enough, certain_});
}

bool WideSolver::settled(const Point& point, const Step& step) {
  if (problem_.traits.linear) return true;
  Vector diagonal = quadratic_->diagonal();
  if (problem_.penalty.ridge.size() > 0) diagonal += problem_.penalty.ridge;
  const Drift drift = measure_drifts(problem_, problem_.data, point.coef, {step.direction},
                                     diagonal, kAssumedEigenvalue)[0];
  // A loss whose curvature jumps always has some row on the jump, so there the mean change decides.
  return (drift.calm || (!problem_.traits.has_mean && drift.bend < 0.05)) && !drift.nears_edge;
}

WideLeastSquares::WideLeastSquares(Problem& problem, const Head& head) : LeastSquares(problem) {
  choose_weights(problem.totals);
  Request both = request(problem.totals, false);
  both.matrix.places = head.places;
  const Sums sums = std::move(problem.run({both})[0]);
  take_cross(sums);
  product_ = {Job::product, {}, {Weighting::plain}};
  product_.tilted = tilted_;
  problem.geometry.squares *= total_weight() / problem.geometry.weight;
  problem.geometry.sums *= total_weight() / problem.geometry.weight;
  set_weights();
  const std::shared_ptr<TiledRows> tiled = tile_rows(problem, head);
  gram_.emplace(problem.context(),
                tiled ? products_by_tiles(tiled, plain_weights(problem, tilted_), 1)
                      : products_by_passes(problem, product_, head.coefficients(1), problem.side),
                head.coefficients(1), symmetric(sums.matrix.data(), head.side, problem.context()),
                to_vector(sums.diagonal));
  alias_in_head(problem, head, gram_->block());
}

Matrix WideLeastSquares::minimise(Matrix cross, const Penalty& penalty, const Matrix& guess) const {
  const Fixed held = held_in_a_predictor();
  for (Index k = 0; k < cross.cols(); ++k) {
    const Vector diagonal =
        gram_->diagonal() + (penalty.ridge.size() > 0 ? penalty.ridge : Vector::Zero(cross.rows()));
    const double enough =
        kLeastSquaresAccuracy *
        std::sqrt(cross.col(k).cwiseAbs2().cwiseQuotient(diagonal.cwiseMax(1e-300)).sum());
    Vector coef = guess.size() > 0 ? Vector(guess.col(k)) : Vector::Zero(cross.rows());
    // Each round measures its gradient afresh, and the last finds nothing left to gain.
    for (int round = 0; round < 30; ++round) {
      Request request = product_;
      request.direction = to_list(coef);
      Vector gradient = to_vector(problem_.run({request})[0].gradient) - cross.col(k);
      if (penalty.ridge.size() > 0) gradient += penalty.ridge_gradient(coef);
      const Step step = gram_->minimise(gradient, coef, penalty, held, {enough, false});
      coef += step.direction;
      if (!(step.decrement > enough)) break;
    }
    cross.col(k) = coef;
  }
  return cross;
}

} // namespace slsfast::detail
