#include "solve/absorbed/absorbed.hpp"

#include <cmath>
#include <memory>
#include <utility>

#include "errors.hpp"
#include "family/classes.hpp"
#include "limits.hpp"
#include "solve/absorbed/aliasing.hpp"
#include "solve/absorbed/connections.hpp"
#include "solve/absorbed/effects_solver.hpp"
#include "solve/absorbed/one_way.hpp"
#include "solve/absorbed/start.hpp"
#include "solve/algebra/cholesky.hpp"
#include "solve/inference/cluster_meat.hpp"
#include "solve/inference/covariance.hpp"
#include "solve/problem/report.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/refine.hpp"
#include "solve/refine/size.hpp"
#include "solve/solve.hpp"

namespace slsfast::detail {
namespace {

/// The last projection leaves this share of a column's sum of squares, or less if the columns are
/// nearly collinear. A robust standard error's relative error is at most about its square root.
constexpr double kCovarianceShare = 1e-12;
/// A column is part of a separating direction if by itself it moves the rows by this share of the
/// farthest move. Less is what the rectifier's rounding leaves.
constexpr double kPartOfDirection = 1e-6;

void refuse_unsupported(const Table& table, const Options& options) {
  if (classes_of(table.family()) > 0) refuse("absorb does not go with the multinomial family.");
  if (options.method != Method::automatic && options.method != Method::newton)
    refuse("absorb takes Newton steps, so it goes only with method='auto' or 'newton'.");
  const std::pair<bool, const char*> unsupported[] = {
      {options.alpha > 0.0, "a penalty (alpha)"},
      {!options.bounds.empty(), "bounds"},
      {options.init || options.start, "init"},
      {options.subsample.value_or(Options::all_rows) != Options::all_rows, "subsample"},
      {options.scale_rule.has_value(), "scale_rule"},
      {options.root != Root::halley, "root"}};
  for (const auto& [given, name] : unsupported)
    if (given) refuse("absorb does not go with ", name, ".");
  if (table.cols() > kMaxCoefficients)
    refuse("With absorb, X may have at most ", kMaxCoefficients, " columns, not ", table.cols(),
           ".");
}

/// The problem on the rows that are kept so far.
class Attempt {
public:
  /// `options` must fit an intercept, which is that of the null model.
  Attempt(const Table& table, const Factors& factors, const KeptRows& kept, const Options& options)
      : kept_(kept), connections_(factors, kept), system_(table, factors, kept.weights()),
        problem_(system_.residuals(), options) {
    const DroppedRows& dropped = kept.dropped();
    if (connections_.levels(0) == 0)
      refuse("The absorbed factors predict every row perfectly, so no row is left to fit: ",
             dropped.singletons, " are alone in a level, ", dropped.at_limit,
             " are in a level with only one extreme outcome, and ", dropped.separated,
             " are separated. Is one of the factors a row identifier?");
    problem_.absorbed = connections_.rank();
    problem_.accept(Totals::of(problem_.data));
    problem_.fixed[0] = true;
    const Aliasing aliasing = project_and_alias(system_);
    for (const Index column : aliasing.columns) problem_.alias(column);
    Geometry& geometry = problem_.geometry;
    geometry.weight = problem_.totals.weight;
    geometry.least_weight = problem_.totals.least_weight;
    geometry.sums = geometry.weight * Vector::Unit(problem_.side, 0);
    geometry.squares = geometry.sums;
    geometry.squares.tail(table.cols()) = aliasing.gram.diagonal();
    solver_.emplace(problem_, system_);
  }

  /// Returns the separated rows that are to be dropped before another attempt.
  std::vector<Index> minimise() {
    check_cluster_ways(problem_.options, problem_.totals.clusters);
    if (problem_.options.cov >= Covariance::hc1) problem_.absorbed_in_errors = effects_in_errors();
    check_covariance(problem_);
    if (problem_.traits.estimates_size) problem_.set_size(kInfinity);
    descend(start_effects(problem_, system_));
    // The columns may need another projection, unless the caller's own limit ended the fit.
    const bool may_go_on =
        outcome_.converged() || !(solver_->diverges() || problem_.options.max_iter);
    if (may_go_on && solver_->project_again(outcome_.coef)) descend(outcome_.coef);
    if (!solver_->diverges()) return {};
    if (problem_.traits.log_link) return solver_->separated().rows;
    outcome_.reason = StopReason::separated;
    outcome_.separated = separated_columns(solver_->separated().direction);
    return {};
  }

  Result finish() {
    const Vector effects = system_.effects(outcome_.coef);
    Inference inference;
    if (problem_.options.cov != Covariance::none && (outcome_.converged() || solver_->diverges()))
      inference = infer();
    Result result = report(problem_, outcome_);
    result.cov = std::move(inference.cov);
    result.undetermined = std::move(inference.undetermined);
    result.effects = connections_.publish(effects);
    result.n_effects = problem_.absorbed;
    result.dropped = kept_.dropped();
    return result;
  }

  /// Infinite if the model has no effect for some level that has rows.
  double distance(const Coefficients& model) {
    Vector effects = Vector::Zero(system_.factors().levels());
    for (Index f = 0; f < system_.factors().count(); ++f) {
      const AbsorbedFactor& factor = system_.factors()[f];
      for (Index level = 0; level < factor.levels; ++level)
        if (kept_.occupied()[factor.start + level])
          effects[factor.start + level] =
              model.effects[f][level] +
              (f == 0 && !model.intercept.empty() ? model.intercept[0] : 0.0);
    }
    return solver_->distance(system_.coefficients(to_vector(model.coef), effects));
  }

private:
  void descend(const Vector& start) {
    const int earlier = outcome_.iterations;
    Point point = first_point(problem_, *solver_, start, false);
    outcome_ = problem_.traits.estimates_size ? refine_with_size(problem_, *solver_, point)
                                              : refine(problem_, *solver_, point);
    outcome_.iterations += earlier;
  }

  /// −1 stands for the effects, if no column takes part.
  std::vector<Index> separated_columns(const Vector& direction) const {
    std::vector<Index> columns;
    const Geometry& geometry = problem_.geometry;
    for (Index j = 1; j < problem_.side; ++j)
      if (std::abs(direction[j]) * std::sqrt(geometry.squares[j] / geometry.least_weight) >
          kPartOfDirection)
        columns.push_back(j - 1);
    return columns.empty() ? std::vector<Index>{-1} : columns;
  }

  /// The field's count: the constant, and all but one level of each factor that is not nested in
  /// the clusters of some way.
  Index effects_in_errors() const {
    const double* cells = system_.residuals().inputs().clusters.data;
    const auto cell = [cells](std::size_t row) { return static_cast<Index>(cells[row]); };
    const auto& ways = problem_.options.cluster_ways;
    Index count = 1;
    for (Index f = 0; f < system_.factors().count(); ++f) {
      const AbsorbedFactor& factor = system_.factors()[f];
      bool nested = cells && is_nested(factor, kept_.weights(), cell);
      for (const std::vector<Index>& way : ways)
        nested |=
            is_nested(factor, kept_.weights(), [&](std::size_t row) { return way[cell(row)]; });
      if (!nested) count += connections_.levels(f) - 1;
    }
    return count;
  }

  /// Once the columns are orthogonal to the factors under the bread's own weights, the slopes have
  /// the covariance of an ordinary model whose offset holds the effects.
  Inference infer() {
    const bool classical = problem_.options.cov == Covariance::classical;
    const Fixed fixed = solver_->fixed_columns();
    if (problem_.side > 1) {
      system_.measure(outcome_.coef,
                      solver_->loss_terms(classical ? Weighting::expected : Weighting::observed));
      const double collinear =
          Cholesky(system_.gram(), fixed, problem_.context()).smallest_eigenvalue();
      if (!system_.project(fixed, kCovarianceShare * std::max(collinear, kCovarianceShare),
                           outcome_.coef)) {
        outcome_.reason = StopReason::stalled;
        return {};
      }
    }
    const Unset<double> offset = system_.offset_with_effects(outcome_.coef);
    const Table table = system_.with_offset(offset);
    Problem ordinary(table, problem_.options);
    ordinary.totals = problem_.totals;
    ordinary.geometry = problem_.geometry;
    ordinary.fixed = problem_.fixed;
    ordinary.family_size = problem_.family_size;
    ordinary.absorbed = problem_.absorbed;
    ordinary.absorbed_in_errors = problem_.absorbed_in_errors;
    return covariance(ordinary, outcome_);
  }

  const KeptRows& kept_;
  Connections connections_;
  JointSystem system_;
  Problem problem_;
  std::optional<EffectsSolver> solver_;
  Outcome outcome_;
};

/// The table's factors and rows, once its values have been checked.
struct Absorption {
  Absorption(const Table& table_, const Options& given)
      : table(table_), options(checked(table, given)),
        factors(table.inputs().absorb, table.rows(), table.context()),
        kept(table, factors, options.weight_type) {
    const FamilyTraits& traits = table.family().traits();
    if (!traits.log_link || perfect_side(traits, 0.0) == 0) return;
    const std::vector<Index> zeros = one_way_zeros(factors, kept, table.inputs().y.data);
    if (!zeros.empty()) kept.drop_separated(zeros);
  }

  static Options checked(const Table& table, Options options) {
    refuse_unsupported(table, options);
    check_options(options, table);
    const Totals totals = Totals::of(table);
    totals.check_rows(table.rows());
    totals.check_response(table.family().traits());
    options.fit_intercept = true;
    return options;
  }

  std::unique_ptr<Attempt> attempt() const {
    return std::make_unique<Attempt>(table, factors, kept, options);
  }

  /// Fit, and drop the rows that turn out to be separated, until there are none.
  std::unique_ptr<Attempt> minimise() {
    for (;;) {
      std::unique_ptr<Attempt> fit = attempt();
      const std::vector<Index> separated = fit->minimise();
      if (separated.empty()) return fit;
      kept.drop_separated(separated);
    }
  }

  const Table& table;
  Options options;
  Factors factors;
  KeptRows kept;
};

} // namespace

const Table* with_absorbed(const Data& data) {
  const auto* table = dynamic_cast<const Table*>(&data);
  return table && !table->inputs().absorb.empty() ? table : nullptr;
}

Result fit_absorbed(const Table& table, const Options& options) {
  return Absorption(table, options).minimise()->finish();
}

double check_absorbed(const Table& table, const Coefficients& model, const Options& options) {
  Absorption absorption(table, options);
  const double distance = absorption.attempt()->distance(model);
  // Only a fit shows which rows are separated, and it is needed only if they might be to blame.
  if (distance <= options.tol || !table.family().traits().log_link) return distance;
  return absorption.minimise()->distance(model);
}

} // namespace slsfast::detail
