#include "solve/refine/refine.hpp"

#include <algorithm>
#include <utility>

#include "errors.hpp"
#include "family/tails.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/drift.hpp"
#include "solve/refine/line_search.hpp"
#include "solve/separation/separation.hpp"

namespace slsfast::detail {
namespace {

/// A restricted link's fit is on its way to the edge once this many steps have been within the
/// tolerance and still unsettled, or have been cut to under the second figure.
constexpr int kMostEdgeSteps = 8;
constexpr double kBlockedStep = 1e-4;

class Refinement {
public:
  Refinement(Problem& problem, StepSolver& solver, Point& point, bool polish)
      : problem_(problem), solver_(solver), point_(point),
        convergence_(Convergence::of(problem, polish)), separation_(problem) {}

  StopReason run() {
    for (;; ++outcome_.iterations) {
      problem_.record(point_.coef, problem_.objective(point_));
      step_ = solver_.step(point_);
      reading_ = read(problem_, point_, step_, last_decrement_);
      const Verdict verdict = convergence_.judge(reading_);
      const bool last = outcome_.iterations == problem_.max_iter();
      const bool close = verdict == Verdict::close || (last && verdict == Verdict::polishing);
      const bool settled = close && !step_.flat && solver_.settled(point_, step_);

      if (solver_.diverges()) return StopReason::stalled;
      if (!last && leaps(close, settled)) continue;
      if (settled) return StopReason::converged;
      if (close && step_.flat) return StopReason::singular;
      // No separation was found, and what is left of the tail is lost in rounding.
      if (close && reading_.at_floor && solver_.seeks_separation() &&
          !is_restricted(problem_.traits))
        return StopReason::converged;
      if (last) return StopReason::iterations;
      if (verdict == Verdict::stuck && !solver_.sharpen()) return StopReason::stalled;
      if (is_restricted(problem_.traits) && (close || last_length_ < kBlockedStep) &&
          ++edge_steps_ > kMostEdgeSteps)
        return StopReason::stalled;
      if (cut_steps_ >= problem_.most_cut_steps) return StopReason::boundary;

      solver_.plan({reading_.ratio, problem_.options.tol / reading_.distance});
      if (advance()) continue;
      if (verdict == Verdict::polishing && solver_.settled(point_, step_))
        return StopReason::converged;
      if (!solver_.sharpen()) return StopReason::stalled;
      restart(point_.coef); // the Hessian may be to blame
    }
  }

  Outcome finish(StopReason reason) {
    outcome_.coef = point_.coef;
    outcome_.loss = point_.loss;
    outcome_.pearson = point_.pearson;
    outcome_.distance = reading_.distance * reading_.left;
    if (reason == StopReason::converged)
      take_free_step();
    else if (nears_edge())
      reason = StopReason::boundary;
    else if (solver_.seeks_separation())
      separation_.examine(point_.coef, solver_.sample());
    outcome_.separated = separation_.columns();
    outcome_.reason = outcome_.separated.empty() ? reason : StopReason::separated;
    return std::move(outcome_);
  }

private:
  Evaluate evaluator() {
    return [this](const Vector& coef) { return solver_.evaluate(coef); };
  }

  bool advance() {
    LineSearch search;
    if (step_.direction.size() == problem_.size() && !is_restricted(problem_.traits))
      search.survey = [this](const std::vector<Vector>& coefs) { return problem_.survey(coefs); };
    // Separation has been ruled out by now, so the optimum is finite, but far down a tail.
    if (short_steps_ > 2 && search.survey && !problem_.penalty.kinks.any() &&
        problem_.traits.convex)
      search.length = stretch(problem_, search.survey, point_, step_.direction, step_.slope);
    if (is_restricted(problem_.traits)) search.length = std::min(1.0, 8 * last_length_);
    const bool stretched = search.length > 1.0;
    if (stretched)
      search.sufficient /= search.length; // a tail has little to give, however far one goes
    std::optional<Point> next = search(problem_, evaluator(), point_, step_.direction, step_.slope);
    if (!next) return false;
    // A long stride overdoes the rest of the step, which the next plain one mends.
    short_steps_ = stretched ? 2 : search.fell_short && step_.trusted ? short_steps_ + 1 : 0;
    point_ = std::move(*next);
    solver_.move_to(point_, search.length < 1.0);
    last_decrement_ = step_.decrement;
    last_length_ = search.length;
    cut_steps_ = search.length < 1.0 ? cut_steps_ + 1 : 0;
    return true;
  }

  /// If the data turn out to be separated, go far along the separating direction in one leap.
  bool leaps(bool close, bool settled) {
    if (!solver_.seeks_separation()) return false;
    const bool hinted = short_steps_ > 1 || (step_.curved && outcome_.iterations > 0);
    if (step_.flat || (close && (!settled || step_.curved)) || (hinted && separation_.is_due()))
      separation_.examine(point_.coef, solver_.sample());
    const std::optional<Vector> further = separation_.leap(point_.coef);
    if (!further) return false;
    solver_.problem_changed();
    restart(*further);
    return true;
  }

  void restart(const Vector& coef) {
    point_ = solver_.evaluate(coef);
    solver_.move_to(point_, false);
    last_decrement_ = kInfinity;
    short_steps_ = 0;
  }

  bool nears_edge() {
    if (!is_restricted(problem_.traits) || step_.direction.size() != problem_.size()) return false;
    const Vector unused = Vector::Zero(problem_.size());
    return measure_drifts(problem_, problem_.data, point_.coef, {step_.direction}, unused, 1.0)[0]
        .nears_edge;
  }

  /// The last step needs no pass: the solver's model says what it gains.
  void take_free_step() {
    const double objective =
        problem_.objective(point_) + step_.slope + 0.5 * step_.decrement * step_.decrement;
    outcome_.coef = after_step(problem_, point_.coef, step_.direction);
    outcome_.loss = objective - problem_.penalty.value(outcome_.coef);
    if (point_.loss >= 0.0) outcome_.loss = std::max(outcome_.loss, 0.0);
    outcome_.pearson += step_.pearson_change;
    if (problem_.traits.linear && problem_.traits.estimates_dispersion)
      outcome_.pearson = 2 * outcome_.loss;
    problem_.trace.pop_back();
    problem_.record(outcome_.coef, objective);
  }

  Problem& problem_;
  StepSolver& solver_;
  Point& point_;
  Convergence convergence_;
  Separation separation_;
  Step step_;
  Reading reading_{};
  Outcome outcome_;
  double last_decrement_ = kInfinity, last_length_ = 1.0;
  int short_steps_ = 0; // in a row, that fell short
  int cut_steps_ = 0;   // in a row, that had to be shortened
  int edge_steps_ = 0;
};

} // namespace

Point first_point(Problem& problem, StepSolver& solver, const Vector& start, bool cautious) {
  Point point = solver.evaluate(start);
  const double null_loss = problem.null_model().loss;
  const bool worse = problem.objective(point) > null_loss + 1e-9 * std::abs(null_loss);
  if ((!point.finite() || (cautious && worse)) && start.size() == problem.size() &&
      start != problem.null_coef())
    point = solver.evaluate(problem.null_coef());
  if (!point.finite() && is_restricted(problem.traits))
    refuse("No start was found at which this link gives every row a valid mean. Fit an intercept, "
           "or give one with init.");
  if (!point.finite())
    refuse("The loss overflows even for the null model. Check the scale of y and of the offset.");
  solver.move_to(point, false);
  return point;
}

Outcome refine(Problem& problem, StepSolver& solver, Point& point, bool polish) {
  Refinement refinement(problem, solver, point, polish);
  return refinement.finish(refinement.run());
}

} // namespace slsfast::detail
