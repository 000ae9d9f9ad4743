#include "solve/problem/report.hpp"

#include <utility>

#include "solve/problem/coordinates.hpp"

namespace slsfast::detail {
namespace {

/// Only the differences between classes matter in a column that a multinomial lasso leaves free, so
/// it is centred as the intercepts are, and as a ridge centres it.
void centre_free_columns(const Problem& problem, std::vector<double>& coef) {
  const std::vector<double>& weights = problem.options.penalty_weights;
  Eigen::Map<Matrix> by_class(coef.data(), problem.side - 1, problem.blocks);
  for (std::size_t j = 0; j < weights.size(); ++j)
    if (weights[j] == 0.0) by_class.row(j).array() -= by_class.row(j).mean();
}

} // namespace

double observations(const Problem& problem) {
  const bool repeats = problem.options.weight_type == WeightType::frequency;
  return repeats ? problem.totals.weight : problem.totals.count;
}

double degrees_of_freedom(const Problem& problem) {
  const auto unfixed = std::count(problem.fixed.begin(), problem.fixed.end(), false);
  return observations(problem) -
         static_cast<double>(unfixed + problem.frozen.size() + problem.absorbed);
}

std::optional<double> dispersion(const Problem& problem, double pearson) {
  if (!problem.traits.estimates_dispersion) return 1.0;
  if (!(degrees_of_freedom(problem) > 0.0)) return std::nullopt;
  return pearson / degrees_of_freedom(problem);
}

Result report(Problem& problem, const Outcome& outcome) {
  const auto publish = [&](const Vector& coef) {
    Coefficients model = to_public(coef.head(problem.size()), problem.data, problem.penalty.any());
    if (problem.all_classes()) centre_free_columns(problem, model.coef);
    return model;
  };
  Result result;
  static_cast<Coefficients&>(result) = publish(outcome.coef);
  result.n_obs = static_cast<Index>(problem.totals.count);
  result.sum_weight = problem.totals.weight;
  result.sum_response = problem.totals.response;
  const bool rounded_below = outcome.loss < 0.0 && outcome.loss > -1e-12 * result.sum_weight;
  result.deviance = rounded_below ? 0.0 : 2 * outcome.loss;
  if (problem.traits.has_minimum) result.null_deviance = 2 * problem.null_model(true).loss;
  result.scale = outcome.scale;
  result.mle_distance = outcome.distance;
  result.dispersion = dispersion(problem, outcome.pearson);
  result.saturated = problem.totals.saturated;
  result.log_choices = problem.totals.log_choices;
  result.fractional_weights = problem.totals.fractional;
  if (problem.family_size > 0.0) result.size = problem.family_size;
  result.converged = outcome.converged();
  result.on_boundary = outcome.reason == StopReason::boundary;
  result.no_root = outcome.no_root;
  result.aliased = problem.aliased;
  result.separated = outcome.separated;
  if (result.separated.size() > 1 && result.separated[0] < 0)
    result.separated.erase(result.separated.begin());
  result.n_iter = outcome.iterations;
  result.n_passes = problem.context().passes();
  for (const Record& record : std::exchange(problem.trace, {}))
    result.trace.push_back({record.coef.size() == problem.size()
                                ? publish(record.coef)
                                : Coefficients{{}, to_list(record.coef)},
                            record.seconds, record.objective / result.sum_weight});
  return result;
}

} // namespace slsfast::detail
