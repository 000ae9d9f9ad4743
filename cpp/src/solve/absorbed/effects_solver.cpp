#include "solve/absorbed/effects_solver.hpp"

#include <algorithm>
#include <cmath>

#include "solve/refine/convergence.hpp"

namespace slsfast::detail {
namespace {

// A solve ends when the square of its residual is below these shares of the decrement's square.
/// Far from the optimum, Newton's own error is larger than this.
constexpr double kRoughShare = 1e-4;
/// Conjugate gradients approach the decrement from below, and weakly connected levels can hide a
/// part of it that is a million times the residual. So the last step needs much more.
constexpr double kExactShare = 1e-8;
/// One step solves a linear model, so it may go on until rounding stops it.
constexpr double kLinearShare = 1e-20;
/// No solve needs a residual below this share of the tolerance, for the same reason as above.
constexpr double kShareOfTolerance = 1e-5;
/// Those two allow for a column whose sum of squares is this many times its part outside the
/// factors.
constexpr double kMostHidden = 1e6;
/// Each round of a new projection leaves about this share still to be taken. Another follows only
/// if some column's sum of squares has shrunk by the second factor.
constexpr double kRoundShare = 1e-9, kMuchSmaller = 1e3;
/// After these rounds only rounding is left.
constexpr int kMostRounds = 3;

/// An exponential's curvature changes twentyfold over this move of η, so Newton's model says
/// nothing beyond it. One level that overshoots would shorten the step of all the others.
constexpr double kLongestMove = 3.0;
/// Along a separating direction a step moves η by about 1 if the tail is exponential, and by about
/// 1/η for probit. A step that moves no row by this much is therefore not along one.
constexpr double kSettledMove = 0.25, kSettledMoveInThinTails = 0.02;
/// In standard errors. The square of this is a gain in the loss that float64 does not show.
constexpr double kSpentDistance = 1e-9;
/// A restricted link's fit is clear of the edge if this many steps stay inside.
constexpr double kStepsFromEdge = 4.0;
/// Separation leaves 0.61 of the decrement at each step, and quadratic convergence far less.
constexpr double kSlowRatio = 0.3;
/// In standard errors. By now the rest of the fit has converged, and the step is nearly all along
/// the separating direction.
constexpr double kSuspectDistance = 0.01;
/// Some levels have far more curvature than the average one.
constexpr double kFaintMargin = 10.0;
/// A binary row on the wrong side of η = 0 has a loss of about log 2, which is well above this.
constexpr double kNoLossLeft = 0.1;

/// Whether η is on a scale with no units, as a logarithm or a log-odds is.
bool is_unitless(const FamilyTraits& traits) {
  return traits.log_link || (std::isfinite(traits.mean.lower) && std::isfinite(traits.mean.upper));
}

} // namespace

EffectsSolver::EffectsSolver(Problem& problem, JointSystem& system)
    : problem_(problem), system_(system),
      may_separate_(perfect_side(problem.traits, problem.totals.y.lower) != 0 ||
                    perfect_side(problem.traits, problem.totals.y.upper) != 0) {}

RowTerms EffectsSolver::loss_terms(Weighting weighting) const {
  std::shared_ptr<const Family> sized;
  if (problem_.family_size > 0.0)
    sized = make_family("negative_binomial", problem_.family_size, problem_.traits.link);
  const Family* family = sized ? sized.get() : &problem_.data.family();
  return [sized, family, weighting](const Block& block, double* eta, const LossTerms& terms) {
    block.add_offset(eta);
    family->loss(block.rows, eta, block.y, terms);
    if (weighting == Weighting::expected)
      std::copy_n(terms.information, block.rows, terms.curvature);
  };
}

Point EffectsSolver::evaluate(const Vector& coef) {
  const RowTerms loss = loss_terms(problem_.weighting());
  const Kernels& kernels = problem_.context().kernels();
  SharedPeak minus_least;
  const LossSums sums =
      system_.measure(coef, [&](const Block& block, double* eta, const LossTerms& terms) {
        loss(block, eta, terms);
        if (may_separate_)
          minus_least.raise(
              -kernels.summarize(block.rows, terms.curvature, block.weights, 0.0, 0.0).least);
      });
  least_curvature_ = -minus_least.value() * problem_.totals.least_weight;
  last_squares_ = system_.gram().diagonal();
  Point point{coef, system_.gradient(), sums.loss, sums.pearson, sums.curvature};
  point.own_square = system_.effects_square(coef);
  if (problem_.family_size > 0.0 && point.finite()) point.size_scores = size_scores(coef);
  return point;
}

std::vector<double> EffectsSolver::size_scores(const Vector& coef) const {
  const Unset<double> offset = system_.offset_with_effects(coef);
  Request request{Job::size, to_list(coef.head(problem_.size()))};
  request.ceiling = beside(1 / problem_.family_size, problem_.totals);
  return problem_.run_on(system_.with_offset(offset), {request})[0].totals;
}

/// The columns were projected with every row counting alike, which spreads an outlier over its
/// levels. If that row then loses its curvature, what is left of the column is nearly all effects.
/// The least curvature bounds how much of it is not.
bool EffectsSolver::may_hide_slopes() const {
  const auto squares = problem_.geometry.squares.tail(problem_.side - 1);
  const double least = least_curvature_ / problem_.totals.least_weight;
  for (Index j = 0; may_separate_ && j < squares.size(); ++j)
    if (!problem_.fixed[j + 1] && last_squares_[j] > kMostHidden * least * squares[j]) return true;
  return false;
}

bool EffectsSolver::project_again(Vector& coef) {
  if (!may_hide_slopes() || !evaluate(coef).finite()) return false;
  int rounds = 0;
  for (; rounds < kMostRounds; ++rounds) {
    const Vector before = last_squares_;
    system_.project(fixed_columns(), kRoundShare, coef);
    if (!evaluate(coef).finite() || !(before.array() > kMuchSmaller * last_squares_.array()).any())
      break;
    last_decrement_ = kInfinity;
  }
  return rounds > 0;
}

double EffectsSolver::distance(Vector coef) {
  Point point = evaluate(coef);
  if (may_hide_slopes()) {
    project_again(coef);
    point = evaluate(coef);
  }
  if (!point.finite()) return kInfinity;
  return solve(point, kExactShare).decrement / standard_error(problem_, point);
}

Step EffectsSolver::step(const Point& point) {
  const double share = problem_.traits.linear ? kLinearShare
                       : accurate_            ? kExactShare
                                              : kRoughShare;
  const Step step = solve(point, share);
  if (may_separate_ && step.flat) examine_faint(point);
  if (!diverges() && hints_at_separation(step)) examine(point, step);
  last_decrement_ = step.decrement;
  return step;
}

Step EffectsSolver::solve(const Point& point, double share) {
  const double tolerance = problem_.options.tol * standard_error(problem_, point);
  const double floor = std::pow(kShareOfTolerance * tolerance, 2);
  const double longest = is_unitless(problem_.traits) ? kLongestMove : kInfinity;
  Solved solved = system_.step(fixed_columns(), longest, [&](double gain) {
    const double strictest = gain <= tolerance * tolerance ? std::min(share, kExactShare) : share;
    return std::max(strictest * gain, floor);
  });
  accurate_ |= solved.gain <= tolerance * tolerance;
  Step step;
  step.direction = std::move(solved.x);
  step.decrement = std::sqrt(std::max(solved.gain, 0.0));
  step.slope = -solved.gain;
  step.trusted = solved.finished;
  step.flat = solved.singular;
  return step;
}

bool EffectsSolver::settled(const Point& point, const Step& step) {
  const FamilyTraits& traits = problem_.traits;
  if (is_restricted(traits) && !evaluate(point.coef + kStepsFromEdge * step.direction).finite())
    return false;
  if (!is_unitless(traits) && !may_separate_) return true;

  const double limit = traits.canonical || traits.log_link ? kSettledMove : kSettledMoveInThinTails;
  if (system_.reach(step.direction) > limit) {
    // A level whose rows all lie deep in the two tails creeps for hundreds of steps toward an
    // optimum that no likelihood can tell from where it is. That is the end, unless it is
    // separation.
    const bool spent =
        may_separate_ && step.decrement <= kSpentDistance * standard_error(problem_, point);
    if (spent) next_look_ = 0;
    examine(point, step);
    if (spent && !diverges()) examine_faint(point);
    return spent && !diverges();
  }
  if (may_separate_ && least_curvature_ < faint_curvature(point)) examine_faint(point);
  return !diverges();
}

/// Where every row is separated, the standard error shrinks with the decrement, and the fit never
/// comes within the tolerance. So the decrement is judged here against a row of ordinary size.
bool EffectsSolver::hints_at_separation(const Step& step) const {
  if (!may_separate_ || !(step.decrement > kSlowRatio * last_decrement_)) return false;
  const Totals& totals = problem_.totals;
  // Under a log link the separated rows are dropped, and the fit is run again. Under another it
  // ends here, so the other coefficients have to be within the tolerance.
  const bool ends = !problem_.traits.log_link;
  const double distance =
      ends ? std::min(kSuspectDistance, problem_.options.tol) : kSuspectDistance;
  const double size = ends ? totals.weight : totals.response;
  return step.decrement <= distance * std::sqrt(size / totals.count);
}

/// A look takes several solves, so the waits between fruitless ones double.
void EffectsSolver::examine(const Point& point, const Step& step) {
  if (!may_separate_ || diverges() || ++hints_ < next_look_) return;
  next_look_ = 2 * hints_;
  // If no row has much loss left, every one is on its right side, and the fit itself separates.
  const bool complete =
      !problem_.traits.log_link && point.loss < kNoLossLeft * problem_.totals.least_weight;
  if (complete) separated_ = rectify(system_, fixed_columns(), point.coef);
  if (!diverges()) separated_ = rectify(system_, fixed_columns(), step.direction);
}

void EffectsSolver::examine_faint(const Point& point) {
  separated_ = rectify_faint(system_, fixed_columns(), point.coef, loss_terms(problem_.weighting()),
                             faint_curvature(point));
}

/// A step can miss a row with less curvature than this. The ridge on the effects may outweigh it,
/// or its pull on an average level may be within the residual at which the last solve ends.
double EffectsSolver::faint_curvature(const Point& point) const {
  const Factors& factors = system_.factors();
  const double total = static_cast<double>(factors.count()) * point.curvature;
  const double residual =
      std::sqrt(kExactShare) * problem_.options.tol * standard_error(problem_, point);
  return std::max(kEffectsRidge * total,
                  kFaintMargin * residual *
                      std::sqrt(total / static_cast<double>(factors.levels())));
}

} // namespace slsfast::detail
