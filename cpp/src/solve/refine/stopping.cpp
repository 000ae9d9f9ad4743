#include "solve/refine/stopping.hpp"

#include <algorithm>
#include <cmath>

namespace slsfast::detail {
namespace {

constexpr double kUsualTol = 0.01;
constexpr double kLargestDrift = 1.4; // a Hessian at most 4 times too large

Eigen::Map<const Matrix> by_predictor(const Problem& problem, const Vector& coef) {
  return {coef.data(), problem.side, problem.traits.predictors};
}

/// How far each entry of a direction moves the rows, in the weighted Euclidean norm.
Vector reaches(const Problem& problem, const Vector& direction) {
  const Vector norms = problem.geometry.gram.diagonal().cwiseSqrt();
  return direction.cwiseAbs().cwiseProduct(norms.replicate(problem.traits.predictors, 1));
}

/// The Hessian's diagonal if every row had the mean curvature.
Vector usual_diagonal(const Problem& problem, const Point& point) {
  return problem.geometry.gram.diagonal() * (point.curvature / problem.geometry.weight);
}

/// Less than a step would move η along a separating direction. A Newton step moves it by about 1
/// if the tail is exponential, by 1/η for probit, and by as little as 1/745 for cloglog before the
/// curvature underflows. Steps that short occur only where a column has almost no curvature left.
double settled_move(const Problem& problem, const Point& point, const Curvature& curvature) {
  const double for_age = curvature.fresh() ? 1.0 : 0.2; // an old Hessian shortens them again
  if (problem.traits.canonical || problem.traits.log_link) return 0.25 * for_age;
  const Vector usual = usual_diagonal(problem, point);
  const bool saturated = (curvature.hessian().diagonal().array() < 1e-6 * usual.array()).any();
  return (saturated ? 0.001 : 0.02) * for_age;
}

} // namespace

double magnitude(const Problem& problem, const Point& point) {
  const Totals& totals = problem.totals;
  const Geometry& geometry = problem.geometry;
  const Vector squares = by_predictor(problem, point.coef).cwiseAbs2().rowwise().sum();
  double mean = geometry.gram.diagonal().dot(squares) / geometry.weight;
  if (!(problem.traits.linear && problem.traits.estimates_dispersion))
    mean += 1.0; // η has no units
  if (totals.has_offset())
    mean += std::pow(std::max(totals.offsets.upper, -totals.offsets.lower), 2);
  return std::abs(point.curvature) * mean;
}

double rounding_floor(const Problem& problem, const Point& point) {
  return 4 * kEpsilon * std::sqrt(magnitude(problem, point));
}

double standard_errors(const Problem& problem, const Point& point, double decrement) {
  if (decrement == 0.0) return 0.0;
  // Small weights or a tiny y make the usual standard errors huge, and must not loosen the fit.
  const Totals& totals = problem.totals;
  // Nor must a poor fit, where Pearson's statistic can be astronomically above the deviance.
  const bool estimated = problem.traits.estimates_dispersion;
  const double pearson =
      estimated && point.loss > 0.0 ? std::min(point.pearson, 200 * point.loss) : point.pearson;
  const double unit =
      std::sqrt(std::min(estimated ? pearson / totals.weight : 1.0, pearson / totals.count));
  const double floor = rounding_floor(problem, point);
  const bool exact_fit = point.pearson <= 16 * floor * floor;
  return decrement / std::max(unit, floor / (exact_fit ? problem.options.tol : kUsualTol));
}

Verdict Referee::judge(const Point& point, const Step& step, const Curvature& curvature,
                       bool slow) {
  if (!curvature.trusted()) return Verdict::go_on;
  const FamilyTraits& traits = problem_.traits;
  const Totals& totals = problem_.totals;
  const double distance = standard_errors(problem_, point, step.decrement);
  const bool close = distance <= problem_.options.tol;

  // Under complete separation the residuals vanish with the decrement, so judge it by itself too.
  const bool at_limit = totals.y.lower <= traits.mean.lower || totals.y.upper >= traits.mean.upper;
  const bool may_separate = at_limit && !problem_.penalty.any();
  const double plain = step.decrement * std::sqrt(totals.count / totals.weight);
  const bool suspect =
      may_separate && slow && curvature.fresh() && std::min(distance, plain) <= kUsualTol;
  if (!close && !suspect) return Verdict::go_on;
  if (has_drifted(point, curvature)) return Verdict::unsettled;

  const double limit = settled_move(problem_, point, curvature);
  const std::vector<Index> flat_along =
      may_separate ? curvature.nearly_flat(point.curvature) : curvature.flat();
  const bool flat = !flat_along.empty();
  bool settled = traits.linear;
  if (!settled && !flat) // a suspect step is probed anyway, which measures its moves too
    settled = suspect ? move_bound(point, step.direction, curvature) <= limit
                      : stays_within(limit, point, step.direction, curvature);
  if (!settled && may_separate) settled = probe(point, step) <= limit;
  if (separates_ && (flat || !settled)) return Verdict::separated;
  if (flat) {
    if (!may_separate || problem_.geometry.smallest_eigenvalue < 1e-10) return Verdict::singular;
    if (!settled && !close) return Verdict::go_on;
    if (separated().empty()) { // the rows that had curvature there are saturated
      best_slack_ = 0.0;
      columns_.clear();
      for (const Index j : flat_along) columns_.push_back(j % problem_.side - 1);
    }
    return Verdict::separated;
  }
  if (!close) return Verdict::go_on;
  return settled ? Verdict::converged : Verdict::unsettled;
}

/// A row's curvature changes by up to eᵐ as its η moves by m. An outlier's can collapse, and leave
/// an old Hessian far too large along its direction, and the decrement too small.
bool Referee::has_drifted(const Point& point, const Curvature& curvature) {
  const Vector moved = point.coef - curvature.anchor();
  if (problem_.traits.linear || moved.isZero(0.0)) return false;
  if (point.drift) return *point.drift > kLargestDrift;
  return !stays_within(kLargestDrift, point, moved, curvature);
}

/// Whether the step moves no row by more than `limit`: by the bound, or else by a pass.
bool Referee::stays_within(double limit, const Point& point, const Vector& step,
                           const Curvature& curvature) {
  return move_bound(point, step, curvature) <= limit ||
         problem_.run({{Job::reach, {}, {}, to_list(step)}})[0].peaks[0] <= limit;
}

/// No row can move by more than √(δᵀGδ / its weight).
double Referee::move_bound(const Point& point, const Vector& step,
                           const Curvature& curvature) const {
  const Geometry& geometry = problem_.geometry;
  if (geometry.sampled && problem_.traits.predictors == 1) {
    const Vector usual = usual_diagonal(problem_, point);
    // The sample has missed an outlier.
    if ((curvature.hessian().diagonal().array() > 3.0 * usual.array()).any()) return kInfinity;
  }
  const auto direction = by_predictor(problem_, step);
  double square = 0.0;
  for (Index k = 0; k < direction.cols(); ++k)
    square += direction.col(k).dot(geometry.gram * direction.col(k));
  return std::sqrt(std::abs(square) / geometry.least_weight);
}

/// Returns the step's largest move. Two more directions are tried. The step's large entries alone
/// separate before the other coefficients have stopped moving, and the coefficients themselves
/// separate completely separated data long before the steps do.
double Referee::probe(const Point& point, const Step& step) {
  const Vector sizes = reaches(problem_, step.direction);
  const Vector large = (sizes.array() >= 1e-3 * sizes.maxCoeff()).select(step.direction, 0.0);
  const Vector directions[] = {step.direction, large, point.coef};
  std::vector<Request> requests;
  for (const Vector& direction : directions)
    requests.push_back({Job::probe, {}, {}, to_list(direction)});
  const std::vector<Sums> answers = problem_.run(requests);
  for (std::size_t i = 0; i < answers.size(); ++i) {
    const double toward = answers[i].peaks[peak::toward];
    const double slack = answers[i].peaks[peak::against] / toward;
    // An outlier also makes the slack tiny, but only under separation does it go on shrinking.
    const bool vanishing = i == 1 && slack <= 1e-8 && slack <= 0.6 * last_slack_;
    if (i == 1) last_slack_ = slack;
    separates_ |= vanishing || slack <= 1e-14;
    if (!(slack < best_slack_)) continue;
    best_slack_ = slack;
    name_columns(directions[i == 1 ? 0 : i], toward);
  }
  return std::max(answers[0].peaks[peak::toward], answers[0].peaks[peak::against]);
}

void Referee::name_columns(const Vector& direction, double toward) {
  const Geometry& geometry = problem_.geometry;
  const Vector sizes = reaches(problem_, direction);
  const double weight =
      std::max(geometry.least_weight, 1e-3 * geometry.weight / problem_.totals.count);
  const double least = 0.01 * std::min(sizes.maxCoeff(), toward * std::sqrt(weight));
  columns_.clear();
  for (Index at = 0; at < direction.size(); at += problem_.side) {
    double intercept = direction[at]; // the caller's, which belongs to unshifted columns
    for (Index j = 1; j < problem_.side; ++j) {
      if (sizes[at + j] < least) continue;
      columns_.push_back(j - 1);
      intercept -= problem_.data.shift()[j - 1] * direction[at + j];
    }
    if (std::abs(intercept) >= 0.01 * toward) columns_.push_back(-1);
  }
  if (columns_.empty()) columns_.push_back(-1);
}

std::vector<Index> Referee::separated() const {
  if (!(best_slack_ <= 1e-4)) return {};
  std::vector<Index> columns = columns_;
  std::sort(columns.begin(), columns.end());
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
  return columns;
}

} // namespace slsfast::detail
