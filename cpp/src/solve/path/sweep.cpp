#include "solve/path/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "family/tails.hpp"
#include "solve/dense/hessian.hpp"
#include "solve/dense/quadratic.hpp"
#include "solve/path/chord.hpp"
#include "solve/path/many_losses.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/line_search.hpp"
#include "solve/solvers.hpp"

namespace slsfast::detail {
namespace {

/// A path takes one to three dozen anchors, so a shorter grid has nothing to share between them.
constexpr std::size_t kFewestPoints = 24;
/// In reads. Refining takes about two reads a point, and an anchor serves about five points.
constexpr double kDearestHessian = 8.0;
/// All the anchors' Hessians are kept. At this side, fifty of them take 100 MB.
constexpr Index kMostSweptCoefficients = 500;
/// A point takes a few factorisations, whose multiplications are about this many times as fast as
/// those of a pass.
constexpr double kFactorSpeed = 30;

/// Anchors are spaced so that η moves by at most this, as a root mean square. On 600,000 rows the
/// model then errs by up to 0.03 standard errors, which one Newton step removes.
constexpr double kLongestMove = 0.15;
/// They are also spaced so that their Hessians differ by about this share along any direction,
/// which is what binds where columns are skewed or levels rare.
constexpr double kUsualDeparture = 0.25;
/// The spacing grows by at most this factor, since the last interval only hints at the next.
constexpr double kGrowth = 2.0;
/// The power method approaches a departure from below, to within about this factor.
constexpr double kDepartureMargin = 1.25;
/// The share of a step that the rounding of a Hessian may leave, in float32 and in float64.
constexpr double kSingleLeft = 1e-2, kDoubleLeft = 1e-4;

/// Each round of measuring leaves at most the departure's share. Later ones would gain too little.
constexpr int kRounds = 4;
/// A step that moves no row's η further changes no row's curvature by more than about a quarter.
constexpr double kSettledMove = 0.25;
/// A fold only ranks penalties, for which ten times `tol` is close enough.
constexpr double kFoldSlack = 10.0;

/// The points from `first` up to `end` lie between two anchors.
struct Stretch {
  Chord chord;
  std::size_t first, end;
  double left; ///< At most this share of a Newton step's length is left after it.
};

class Sweep {
public:
  Sweep(Problem& problem, const Table& table, const std::vector<double>& alphas)
      : problem_(problem), table_(table), alphas_(alphas), outcomes_(alphas.size()) {}

  /// Walk down the path, as far as Newton's steps from one anchor to the next make progress.
  void place_anchors(const Point& start) {
    anchors_.push_back(anchor_at(start.coef, start.curvature));
    if (!quadratic(anchors_[0].hessian, start.curvature).trusted()) {
      single_ = false;
      anchors_[0] = anchor_at(start.coef, start.curvature);
    }
    double spacing = longest_move(anchors_[0]);
    for (std::size_t first = 0; first < alphas_.size();) {
      const Anchor& from = anchors_.back();
      const std::size_t end = stride(from, first, spacing);
      const Anchor& to = anchors_.emplace_back(anchor_at(outcomes_[end - 1].coef, from.curvature));
      problem_.set_alpha(alphas_[end - 1]);
      const double before = problem_.objective(from);
      if (!to.finite() || !(problem_.objective(to) <= before + 1e-12 * std::abs(before))) {
        for (std::size_t at = first; at < end; ++at) outcomes_[at].coef = {};
        return;
      }
      const double departure = add_stretch(from, to, first, end);
      const double next = length(from, to.coef) * std::min(kGrowth, kUsualDeparture / departure);
      spacing =
          std::min(longest_move(to), departure < kUsualDeparture ? std::max(spacing, next) : next);
      first = end;
    }
  }

  void verify(Verify which) {
    std::vector<Task> tasks;
    for (const Stretch& stretch : stretches_)
      if (stretch.left < 1.0) add_tasks(stretch, which, tasks);
    for (int round = 0; round < std::min(kRounds, problem_.max_iter()); ++round) {
      std::vector<Vector> coefs;
      for (const Task& task : tasks) coefs.push_back(outcomes_[task.at].coef);
      const std::vector<Sums> answers = many_losses(problem_, table_, Job::loss, coefs);
      std::vector<Task> remaining;
      for (std::size_t k = 0; k < tasks.size(); ++k) judge(tasks[k], answers[k], remaining);
      tasks = std::move(remaining);
    }
  }

  std::vector<Outcome> outcomes() && { return std::move(outcomes_); }

private:
  /// A point to measure. With Verify::middles it stands for its whole stretch.
  struct Task {
    const Stretch* stretch;
    std::size_t at;
    Verify which;
  };

  Anchor anchor_at(const Vector& coef, double curvature) {
    Request request; // Far smaller factors than this would be denormal in float32, which is slow.
    request.matrix = {Weighting::observed, single_,
                      single_ * 1e-12 * curvature / problem_.totals.count};
    Sums sums;
    Point point = problem_.evaluate(coef, std::move(request), sums);
    return {std::move(point), assemble(problem_, sums.matrix.data())};
  }

  DenseQuadratic quadratic(Matrix hessian, double curvature) const {
    return DenseQuadratic(problem_, std::move(hessian), single_, curvature);
  }

  /// The distance from an anchor, in the norm of its Hessian.
  static double length(const Anchor& from, const Vector& coef) {
    const Vector move = coef - from.coef;
    return std::sqrt(std::abs(move.dot(from.hessian * move)));
  }

  double longest_move(const Anchor& from) const {
    return problem_.traits.linear ? kInfinity : kLongestMove * std::sqrt(from.curvature);
  }

  /// Follow an anchor's quadratic model for at least one point, and no further than `spacing`.
  /// Returns the end of those points.
  std::size_t stride(const Anchor& anchor, std::size_t first, double spacing) {
    problem_.set_alpha(alphas_[first]);
    DenseQuadratic model = quadratic(anchor.hessian, anchor.curvature);
    Point point = anchor;
    std::size_t end = first;
    for (; end < alphas_.size(); ++end) {
      problem_.set_alpha(alphas_[end]);
      model.refresh();
      point.coef = after_step(problem_, point.coef, model.step(point).direction);
      if (end > first && !(length(anchor, point.coef) <= spacing)) break;
      point.gradient = anchor.gradient + anchor.hessian * (point.coef - anchor.coef);
      outcomes_[end].coef = point.coef;
    }
    return end;
  }

  /// Move the points to the optimum of their chord's model. Returns the departure of its anchors:
  /// the largest relative difference of their Hessians.
  double add_stretch(const Anchor& from, const Anchor& to, std::size_t first, std::size_t end) {
    const DenseQuadratic middle = quadratic(0.5 * (from.hessian + to.hessian), to.curvature);
    const double departure = kDepartureMargin * middle.departure(to.hessian - from.hessian);
    const double left = departure + (single_ ? kSingleLeft : kDoubleLeft);
    const Chord& chord = stretches_.emplace_back(Stretch{Chord(from, to), first, end, left}).chord;
    for (std::size_t at = first; at < end; ++at) {
      problem_.set_alpha(alphas_[at]);
      Vector& coef = outcomes_[at].coef;
      const Step step =
          quadratic(chord.hessian(coef), to.curvature).step({coef, chord.gradient(coef)});
      coef = after_step(problem_, coef, step.direction);
    }
    single_ &= middle.trusted();
    if (!middle.trusted()) stretches_.back().left = 1.0;
    return departure;
  }

  void add_tasks(const Stretch& stretch, Verify which, std::vector<Task>& tasks) const {
    if (which == Verify::middles)
      return tasks.push_back({&stretch, (stretch.first + stretch.end - 1) / 2, which});
    for (std::size_t at = stretch.first; at < stretch.end; ++at)
      if (!outcomes_[at].converged()) tasks.push_back({&stretch, at, which});
  }

  /// No row can move by more than √(δᵀGδ / its weight). The first anchor's Hessian over the mean
  /// curvature stands in for the Gram matrix G.
  bool settled(const Vector& step) const {
    const Anchor& first = anchors_[0];
    const Geometry& geometry = problem_.geometry;
    const double least = geometry.least_weight * first.curvature / geometry.weight;
    return problem_.traits.linear ||
           length(first, first.coef + step) <= kSettledMove * std::sqrt(least);
  }

  /// Take a Newton step from a measured point, and decide what is left to measure.
  void judge(const Task& task, const Sums& sums, std::vector<Task>& remaining) {
    const Stretch& stretch = *task.stretch;
    Outcome& outcome = outcomes_[task.at];
    const Point point = Problem::point(outcome.coef, sums);
    if (!point.finite()) return outcome.coef.resize(0);
    problem_.set_alpha(alphas_[task.at]);
    const DenseQuadratic model = quadratic(stretch.chord.hessian(point.coef), point.curvature);
    const Step step = model.step(point);
    const Vector& move = step.direction;
    const double distance = step.decrement / standard_error(problem_, point),
                 tol = problem_.options.tol;
    const bool squares = problem_.traits.linear && problem_.traits.estimates_dispersion;
    outcome.coef = after_step(problem_, point.coef, move);
    outcome.loss = point.loss + move.dot(point.gradient + 0.5 * model.hessian() * move);
    outcome.pearson = squares ? 2 * outcome.loss : point.pearson;
    outcome.distance = distance * stretch.left;
    ++outcome.iterations;
    if (!step.trusted || step.flat) return;
    if (*outcome.distance <= tol && settled(move)) outcome.reason = StopReason::converged;

    if (task.which == Verify::each) {
      if (!outcome.converged()) remaining.push_back(task);
    } else if (distance <= kFoldSlack * tol) {
      for (std::size_t at = stretch.first; at < stretch.end; ++at)
        outcomes_[at].reason = StopReason::converged;
    } else {
      add_tasks(stretch, Verify::each, remaining);
    }
  }

  Problem& problem_;
  const Table& table_;
  const std::vector<double>& alphas_;
  std::vector<Outcome> outcomes_;
  bool single_ = true;
  std::deque<Anchor> anchors_; ///< A deque, so that the chords' references stay valid.
  std::vector<Stretch> stretches_;
};

} // namespace

bool sweep_pays(const Problem& problem, std::size_t points) {
  const FamilyTraits& traits = problem.traits;
  const Data& data = problem.data;
  const bool smooth = traits.convex && traits.has_mean && !is_restricted(traits);
  const double pass = static_cast<double>(data.rows()) * data.row_size() * traits.predictors;
  return smooth && points >= kFewestPoints && !problem.small() && !is_wide(problem) &&
         problem.size() <= kMostSweptCoefficients &&
         std::pow(static_cast<double>(problem.size()), 3) <= kFactorSpeed * pass &&
         data.gram_cost() * (traits.predictors + 1) / 2 <= kDearestHessian;
}

std::vector<Outcome> sweep(Problem& problem, const Table& table, const Point& start,
                           const std::vector<double>& alphas, Verify verify) {
  Sweep sweep(problem, table, alphas);
  sweep.place_anchors(start);
  sweep.verify(verify);
  return std::move(sweep).outcomes();
}

} // namespace slsfast::detail
