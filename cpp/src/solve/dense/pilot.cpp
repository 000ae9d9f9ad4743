#include "solve/dense/pilot.hpp"

#include <cmath>

#include "solve/dense/sample_model.hpp"

#include "solve/refine/convergence.hpp"

namespace slsfast::detail {
namespace {

/// Rows that show which columns are mostly 0.
constexpr Index kGlanceRows = 128;

/// A dummy with less information in the sample may have no events there by chance. No row counts
/// for more than the second figure, that of an even chance.
constexpr double kLeastInformation = 8, kMostRowInformation = 0.25;
/// Rare dummies get the prior N(0, 2²), which keeps them finite and shrinks no common one.
constexpr double kPriorPrecision = 0.25;
/// Far from SLS's assumptions the sample's optimum needs several Hessians, so it has few rows:
/// about this many a coefficient, or a thirtieth of all if that is more.
constexpr Index kPilotRowsPerColumn = 200;

/// The columns that are mostly 0.
struct Dummies {
  Vector squares;            ///< For each of them the square of its usual other value, and else 0.
  double fewest = kInfinity; ///< The fewest rows of the sample in which one of them is not 0.
};

Dummies find_dummies(const Problem& problem, const Table& sample, double inflation) {
  const Table glance = problem.data.sample(kGlanceRows, problem.options.random_state).uncounted();
  const std::vector<double> counts = glance.run({{Job::nonzeros}})[0].totals;
  const Geometry& geometry = problem.geometry;
  const double rows_of_one = inflation * geometry.weight / problem.totals.count;
  std::vector<Index> columns;
  std::vector<double> rows(counts.size());
  bool cancels = false;
  for (Index j = 0; j < problem.data.cols(); ++j) {
    if (8 * counts[j] > static_cast<double>(glance.rows())) continue;
    columns.push_back(j);
    const double sum = geometry.sums[j + 1], square = geometry.squares[j + 1];
    if (square > 0.0) rows[j] = sum * sum / square / rows_of_one;
    cancels |= rows[j] < counts[j];
  }
  // A column's sums tell how many rows it has, unless its signs vary. Then they are counted.
  if (cancels) rows = sample.run({{Job::nonzeros}})[0].totals;

  Dummies dummies{Vector::Zero(problem.side)};
  for (const Index j : columns) {
    const double square = geometry.squares[j + 1];
    dummies.squares[j + 1] =
        square > 0.0 ? square / std::max(rows[j] * rows_of_one, geometry.least_weight) : 1.0;
    dummies.fewest = std::min(dummies.fewest, rows[j]);
  }
  return dummies;
}

} // namespace

Prospect improve_start(Problem& problem, const NormalEquations& equations, Vector& start) {
  const Index n = problem.data.rows(), most = start_rows(problem);
  if (problem.small() || problem.traits.linear || (most == n && !problem.data.dear()))
    return Prospect::plain;
  if (problem.side > kMostSampledColumns) return Prospect::plain;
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
  if (!point.finite() || !(point.curvature > 0.0)) return Prospect::plain;
  point.gradient *= inflation;
  point.loss *= inflation;
  point.pearson *= inflation;
  point.curvature *= inflation;
  // The sample's own optimum is about √(size·inflation) standard errors from the true one.
  const double unit = standard_error(problem, point), noise = unit * std::sqrt(size * inflation);

  const Dummies dummies = find_dummies(problem, rows, inflation);
  const double mean_curvature =
      2 * point.curvature / problem.geometry.weight / (problem.traits.predictors + 1);
  const double distance =
      std::sqrt(equations.inverse_square(problem.gradient(point)) / mean_curvature);
  // SLS is as good as that optimum if it is no farther from it. Under kinks no gradient vanishes.
  const bool cheap = problem.side <= kCheapSampleSize;
  const bool far = problem.penalty.kinks.any() ? cheap : distance > (cheap ? 1.25 : 3.0) * noise;
  const double row_information =
      std::min(kMostRowInformation,
               mean_curvature * problem.geometry.weight / problem.totals.count / (unit * unit));
  if (!far && dummies.fewest * row_information >= kLeastInformation) return Prospect::plain;

  // Its own units of information hold for each of the sample's rows, and not for those it stands
  // for.
  const double prior = kPriorPrecision * (inflation - 1) * unit * unit;
  SampleModel model(problem, rows, inflation, equations.suits_single());
  start = model.optimum(start, prior * dummies.squares.replicate(problem.blocks, 1),
                        0.5 * noise * std::sqrt(1.001 - 1 / inflation));
  return Prospect::curved;
}

} // namespace slsfast::detail
