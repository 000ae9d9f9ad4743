#include "solve/dense/pilot.hpp"

#include <cmath>

#include "solve/dense/sample_model.hpp"
#include "solve/dense/schedule.hpp"
#include "solve/refine/convergence.hpp"

namespace slsfast::detail {
namespace {

/// Rows that show which columns are mostly 0.
constexpr Index kGlanceRows = 128;
/// A dummy with fewer rows in the sample may have no events there by chance.
constexpr double kRareRows = 100;
/// Rare dummies get the prior N(0, 2²), which keeps them finite and shrinks no common one.
constexpr double kPriorPrecision = 0.25;
/// Far from SLS's assumptions the sample's optimum needs several Hessians, so it has few rows:
/// about this many a coefficient, or a thirtieth of all if that is more.
constexpr Index kPilotRowsPerColumn = 200;

/// For each column that is mostly 0, the square of its usual other value, and else 0.
Vector dummy_squares(const Problem& problem) {
  const Table glance = problem.data.sample(kGlanceRows, problem.options.random_state).uncounted();
  const std::vector<double> counts = glance.run({{Job::nonzeros}})[0].totals;
  const Geometry& geometry = problem.geometry;
  Vector squares = Vector::Zero(problem.side);
  for (Index j = 1; j < problem.side; ++j) {
    if (8 * counts[j - 1] > static_cast<double>(glance.rows())) continue;
    const double value = geometry.squares[j] / geometry.sums[j],
                 one_row = geometry.squares[j] / geometry.least_weight;
    squares[j] = geometry.squares[j] > 0.0 ? std::min(value * value, one_row) : 1.0;
  }
  return squares;
}

} // namespace

bool improve_start(Problem& problem, const NormalEquations& equations, Vector& start) {
  const Index n = problem.data.rows(), most = start_rows(problem);
  if (problem.small() || problem.traits.linear || (most == n && !problem.data.dear())) return false;
  if (problem.side > kMostSampledColumns) return false;
  const std::uint64_t seed = problem.options.random_state;
  const Index wanted = problem.data.dear()
                           ? most
                           : std::min(most, std::max(n / 30, kPilotRowsPerColumn * problem.side));
  const Table rows = problem.data.sample(wanted, seed).for_many_passes();
  const double inflation = static_cast<double>(n) / static_cast<double>(rows.rows());
  const auto size = static_cast<double>(problem.size());

  Point point = Problem::point(start, problem.run_on(rows, {{Job::loss, to_list(start)}})[0]);
  if (!point.finite()) {
    start = problem.null_coef();
    point = Problem::point(start, problem.run_on(rows, {{Job::loss, to_list(start)}})[0]);
  }
  if (!point.finite() || !(point.curvature > 0.0)) return false;
  point.gradient *= inflation;
  point.loss *= inflation;
  point.pearson *= inflation;
  point.curvature *= inflation;
  // The sample's own optimum is about √(size·inflation) standard errors from the true one.
  const double unit = standard_error(problem, point), noise = unit * std::sqrt(size * inflation);

  const Vector squares = dummy_squares(problem);
  const double rows_of_one = inflation * problem.geometry.weight / problem.totals.count;
  const bool rare =
      (problem.geometry.squares.array() < kRareRows * rows_of_one * squares.array()).any();
  const double mean_curvature =
      2 * point.curvature / problem.geometry.weight / (problem.traits.predictors + 1);
  const double distance =
      std::sqrt(equations.inverse_square(problem.gradient(point)) / mean_curvature);
  // SLS is as good as that optimum if it is no farther from it. Under kinks no gradient vanishes.
  const bool cheap = problem.side <= kCheapSampleSize;
  const bool far = problem.penalty.kinks.any() ? cheap : distance > (cheap ? 1.25 : 3.0) * noise;
  if (!rare && !far) return false;

  // Its own units of information hold for each of the sample's rows, and not for those it stands
  // for.
  const double prior = kPriorPrecision * (inflation - 1) * unit * unit;
  SampleModel model(problem, rows, inflation, equations.suits_single());
  start = model.optimum(start, prior * squares.replicate(problem.blocks, 1),
                        0.5 * noise * std::sqrt(1.001 - 1 / inflation));
  return true;
}

} // namespace slsfast::detail
