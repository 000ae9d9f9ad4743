#include "solve/dense/sample_model.hpp"

#include <cmath>
#include <utility>

#include "solve/dense/hessian.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/line_search.hpp"

namespace slsfast::detail {
namespace {

/// The share of the sample's loss that is replaced by its quadratic. Without it the correction, a
/// straight line, would win wherever the sample's curvature dies away. It lets a row's curvature
/// fall about thirty times in one step.
constexpr double kStiffness = 0.03;
/// The same in a tail, whose few rows the sample nearly always holds, and the share of the
/// decrement to which that is followed. Together they go as far as twenty Newton steps.
constexpr double kDeepStiffness = 1e-8, kDeepShare = 1e-5;

/// A step on the sample that leaves more of the decrement needs a new Hessian: the first figure
/// where that is cheap, and else the second.
constexpr double kSlowInnerStep = 0.15, kVerySlowInnerStep = 0.4;
constexpr int kMostInnerSteps = 30;

} // namespace

SampleModel::SampleModel(Problem& problem, Table rows, double inflation, bool single)
    : problem_(problem), rows_(std::move(rows)), inflation_(inflation), single_(single) {}

void SampleModel::form(const Vector& coef) {
  Request request{Job::loss, to_list(coef), {problem_.weighting(), single_}};
  request.matrix.halves = rows_.inputs().halves.data != nullptr;
  // Far smaller factors would be denormal in float32, which is slow. Larger ones must all be kept:
  // a direction may rest on one outlier, however saturated.
  if (single_) request.matrix.threshold = 1e-12 * curvature_ / inflation_ / problem_.totals.count;
  const Sums sums = std::move(problem_.run_on(rows_, {request})[0]);
  last_ = Problem::point(coef, sums);
  curvature_ = std::isfinite(last_.curvature) ? inflation_ * std::abs(last_.curvature) : 0.0;
  anchor_ = coef;

  Matrix hessian = assemble(problem_, sums.matrix.data()), difference;
  if (request.matrix.halves) {
    const Matrix second = assemble(problem_, sums.matrix.data() + sums.matrix.size() / 2);
    difference = inflation_ * (hessian - second);
    hessian += second;
  }
  hessian *= inflation_;
  quadratic_.emplace(problem_, std::move(hessian), single_, curvature_);
  if (request.matrix.halves) noise_ = quadratic_->departure(difference);
  // A uniform sample lacks rare columns in any precision, and only has to lead downhill.
  if (request.matrix.halves && !quadratic_->trusted() && std::exchange(single_, false)) form(coef);
}

void SampleModel::refresh() {
  last_ = {};
  quadratic_->refresh();
}

bool SampleModel::trusted() const { return quadratic_->trusted() && noise_ <= kMostNoise; }

const Point& SampleModel::sample_at(const Vector& coef) {
  if (last_.coef.size() == 0 || last_.coef != coef)
    last_ = Problem::point(coef, problem_.run_on(rows_, {{Job::loss, to_list(coef)}})[0]);
  return last_;
}

Point SampleModel::evaluate(const Objective& objective, const Vector& coef) {
  Point point = sample_at(coef);
  const Vector moved = coef - objective.origin, bent = objective.bend * moved;
  point.loss =
      objective.kept * point.loss + objective.constant + moved.dot(objective.linear + 0.5 * bent);
  point.gradient = objective.kept * point.gradient + objective.linear + bent;
  point.curvature *= inflation_;
  return point;
}

DenseQuadratic SampleModel::quadratic_of(const Objective& objective) const {
  return {problem_, objective.kept / inflation_ * quadratic_->hessian() + objective.bend, single_,
          curvature_};
}

SampleModel::Descent SampleModel::descend(const Objective& objective, Point point,
                                          DenseQuadratic quadratic, double share, double enough) {
  const Evaluate model = [&](const Vector& coef) { return evaluate(objective, coef); };
  Step step = quadratic.step(point);
  Descent descent{point.coef, step.decrement, false};
  for (int count = 0; count < kMostInnerSteps; ++count) {
    if (step.decrement <= enough + share * descent.first_decrement) {
      // Ending where the sample was last read saves reading it there again after the next pass.
      if (count == 0 || share == 0.0)
        descent.coef = after_step(problem_, point.coef, step.direction);
      break;
    }
    LineSearch search;
    std::optional<Point> next = search(problem_, model, point, step.direction, step.slope);
    if (!next) break;
    quadratic.learn(point, *next);
    point = std::move(*next);
    descent.coef = point.coef;
    const double before = step.decrement;
    step = quadratic.step(point);
    const double allowed =
        problem_.size() <= kCheapSampleSize ? kSlowInnerStep : kVerySlowInnerStep;
    const bool slow = search.length < 1.0 || step.decrement > allowed * before;
    if (!slow || step.decrement <= enough + share * descent.first_decrement) continue;
    descent.curved = true;
    form(point.coef);
    quadratic = quadratic_of(objective);
    step = quadratic.step(point);
  }
  return descent;
}

Step SampleModel::step(const Point& point, bool deep) {
  Step step = quadratic_->step(point);
  step.trusted = trusted();
  const double tolerated = deep ? 0.0 : problem_.options.tol * standard_error(problem_, point);
  if (step.decrement <= tolerated) return step;
  const Point here = sample_at(point.coef);
  const double stiffness = deep ? kDeepStiffness : kStiffness, kept = (1 - stiffness) * inflation_;
  const Objective objective{kept, point.loss - kept * here.loss, point.coef,
                            point.gradient - kept * here.gradient,
                            stiffness * quadratic_->hessian()};
  // The sample's own noise is left in any case, so a small part of that is accuracy enough.
  const double share = deep ? kDeepShare : std::clamp(noise_ / 8, 0.003, 0.05);
  const Descent descent = descend(objective, point, *quadratic_, share, 0.05 * tolerated);
  const Vector direction = descent.coef - point.coef;
  const double slope = problem_.gradient(point).dot(direction) +
                       problem_.penalty.kinks.change(point.coef, descent.coef);
  if (slope < 0.0) {
    step.direction = direction;
    step.slope = slope;
    step.decrement = problem_.penalty.kinks.any() ? step.decrement : std::sqrt(-slope);
    step.pearson_change = inflation_ * (last_.pearson - here.pearson);
  }
  step.curved |= descent.curved;
  step.trusted = trusted();
  return step;
}

Vector SampleModel::optimum(const Vector& start, const Vector& ridge, double enough) {
  form(start);
  const Objective objective{inflation_, 0.0, start, ridge.cwiseProduct(start), ridge.asDiagonal()};
  const Point point = evaluate(objective, start);
  return point.finite() ? descend(objective, point, quadratic_of(objective), 0.0, enough).coef
                        : start;
}

} // namespace slsfast::detail
