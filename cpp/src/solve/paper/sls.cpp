#include "solve/paper/sls.hpp"

#include <cmath>
#include <utility>

#include "errors.hpp"
#include "family/classes.hpp"
#include "family/tails.hpp"
#include "solve/dense/dense_solver.hpp"
#include "solve/paper/stein.hpp"
#include "solve/refine/refine.hpp"

namespace slsfast::detail {
namespace {

bool is_estimate(const Problem& problem) { return problem.options.method == Method::sls; }

/// The family near the null model.
struct Linearised {
  explicit Linearised(Problem& problem) : intercept(problem.null_model().intercepts[0]) {
    const Totals& totals = problem.totals;
    if (problem.traits.predictors > 1) {
      scale =
          totals.weight * (problem.traits.predictors + 1) / (2 * problem.null_model().curvature);
      return;
    }
    const double eta = intercept + totals.offset / totals.weight,
                 y = totals.response / totals.weight;
    double mean, slope, information, unused[3];
    problem.data.family().mean(1, &eta, {&mean, &slope, unused, unused + 1});
    if (slope > 0.0) scale = 1.0 / slope;
    if (!has_stein_rule(problem.traits)) return;
    if (problem.traits.log_link) scale = problem.geometry.weight / totals.response;
    if (problem.traits.canonical) return;
    problem.data.family().loss(1, &eta, &y, {unused, unused + 1, unused + 2, &information});
    if (information > 0.0) residual_factor = information / slope;
  }

  double intercept;
  double scale = 1.0;           ///< c, if the signal were weak.
  double residual_factor = 1.0; ///< The loss's gradient over μ − y.
};

constexpr Index kPilotRows = 1 << 16;

/// A sample's root usually leaves one step to take on all the rows, which have this much weight.
void improve_guesses(SteinEquation& equation, const Table& scores, double weight,
                     const Options& options) {
  if (scores.family().traits().log_link || scores.family().traits().linear) return; // closed forms
  const Table pilot = scores.sample(kPilotRows, options.random_state).project({{0.0, 1.0}});
  const double share = Totals::of(pilot).weight / weight;
  SteinEquation small = equation;
  small.slope *= share;
  if (small.mean) *small.mean *= share;
  const SteinRoot root = solve_stein(pilot, small, Root::halley, 20);
  if (!root.converged) return;
  equation.intercept_guess = root.iterates.back().intercept;
  equation.scale_guess = root.iterates.back().scale;
  equation.piloted = true;
}

/// Stein's rule: c·mean μ′(b + c·ŷ) = 1, with b keeping the mean of y.
bool stein_scale(Problem& problem, const Linearised& null, Scaled& out) {
  const Totals& totals = problem.totals;
  const bool whole = out.scores->rows() == problem.data.rows();
  const double share = whole ? 1.0 : Totals::of(*out.scores).weight / totals.weight;
  SteinEquation equation{share * problem.geometry.weight, {}, null.intercept, null.scale};
  if (problem.options.fit_intercept) equation.mean = share * totals.response;
  if (!problem.options.subsample && out.scores->rows() > 16 * kPilotRows)
    improve_guesses(equation, *out.scores, share * totals.weight, problem.options);
  const SteinRoot root = solve_stein(*out.scores, equation, problem.options.root,
                                     is_estimate(problem) ? problem.max_iter() : 100);
  if (!root.exists) return false;
  for (const auto& [intercept, scale] : root.iterates)
    out.reduced.push_back(to_vector({intercept, scale}));
  out.converged = root.converged;
  // A root at which the loss overflows is none to use. Ψ(η) − yη cannot, with its mean matched.
  if (problem.traits.canonical ||
      std::isfinite(
          out.scores->run({{Job::value, to_list(out.reduced.back())}})[0].totals[total::loss]))
    return true;
  out.reduced.clear();
  return false;
}

/// The likelihood rule: the scores are the columns of a small GLM. With a penalty they have
/// orthonormal coefficients, so that its ridge is the same.
void likelihood_scale(Problem& problem, Scaled& out) {
  const Penalty& penalty = problem.penalty;
  const double l1 =
      penalty.kinks.thresholds.size() > 0 ? penalty.kinks.value(out.directions.col(0)) : 0.0;
  const double l2 = penalty.ridge.size() > 0 ? penalty.ridge.maxCoeff() : 0.0;
  Options options;
  options.fit_intercept = problem.options.fit_intercept;
  options.alpha = (l1 + l2) / problem.totals.weight;
  options.l1_ratio = l1 > 0.0 ? l1 / (l1 + l2) : 0.0;
  options.tol = is_estimate(problem) ? 1e-6 : 1.0;
  options.max_iter = is_estimate(problem) ? problem.max_iter() : 25;
  options.subsample = Options::all_rows;
  Problem reduced(*out.scores, options);

  NormalEquations equations(reduced, LeastSquares::Use::start);
  DenseSolver solver(reduced, equations, std::nullopt);
  Point point = first_point(reduced, solver, reduced.null_coef(), false);
  const Outcome fit = refine(reduced, solver, point, is_estimate(problem));
  for (Record& record : reduced.trace) out.reduced.push_back(std::move(record.coef));
  out.converged = fit.converged();
  out.separated = !fit.separated.empty();
  const double dispersion = problem.traits.estimates_dispersion
                                ? fit.pearson / reduced.totals.count
                                : reduced.totals.weight / reduced.totals.count;
  out.weak =
      reduced.null_model().loss - fit.loss < dispersion * static_cast<double>(problem.size());
}

/// Gram and Schmidt's process, in the norm of the ridge over its largest factor, or without one in
/// the plain norm. Returns the first column's length.
double orthonormalise(Matrix& directions, const Vector& ridge) {
  Vector metric = Vector::Ones(directions.rows());
  metric[0] = 0.0;
  const Vector plain = metric;
  if (ridge.size() > 0 && ridge.maxCoeff() > 0.0) // a direction that is all but free keeps a length
    metric = ridge.head(metric.size()) / ridge.maxCoeff() + 1e-30 * plain;
  const auto product = [&](Index k, Index l) {
    return directions.col(k).dot(metric.cwiseProduct(directions.col(l)));
  };
  const double first = std::sqrt(product(0, 0));
  for (Index k = 0; k < directions.cols(); ++k) {
    const double before = std::sqrt(product(k, k));
    for (Index l = 0; l < k; ++l) directions.col(k) -= product(k, l) * directions.col(l);
    const double length = std::sqrt(product(k, k));
    directions.col(k) *= length > 1e-8 * before ? 1.0 / length : 0.0;
  }
  return first;
}

Table project(const Table& rows, const Matrix& directions, const Vector& offset_coef) {
  std::vector<std::vector<double>> columns;
  for (Index k = 0; k < directions.cols(); ++k) columns.push_back(to_list(directions.col(k)));
  return rows.project(columns, to_list(-offset_coef));
}

/// Algorithm 1 from its second step: ŷ = X·β_ols, the scale c, and β = c·β_ols − Σ⁻¹Cov(X, offset).
Scaled find_scale(Problem& problem, const Linearised& null, const Table& rows, const Matrix& ols,
                  const Vector& offset_coef) {
  const ScaleRule usual =
      is_estimate(problem) && classes_of(problem.traits) == 0 && has_stein_rule(problem.traits)
          ? ScaleRule::stein
          : ScaleRule::likelihood;
  const bool stein = problem.options.scale_rule.value_or(usual) == ScaleRule::stein;
  Scaled out;
  out.directions = ols;
  if (stein) {
    out.scores = project(rows, ols, offset_coef);
    out.no_root = !stein_scale(problem, null, out);
  }
  if (out.no_root && !problem.traits.has_minimum)
    refuse("The Stein equation has no root, and this loss has no minimum to fall back on. It holds "
           "only for weak signals; use the matching form.");
  double length = 1.0;
  if (!stein || out.no_root) {
    if (problem.penalty.any()) length = orthonormalise(out.directions, problem.penalty.ridge);
    if (problem.penalty.any() || !stein) {
      out.scores.reset();
      out.scores = project(rows, out.directions, offset_coef);
    }
    likelihood_scale(problem, out);
  }

  for (const Vector& reduced : out.reduced) {
    const Matrix scales = reduced.reshaped(ols.cols() + 1, problem.traits.predictors);
    Matrix coef = out.directions * scales.bottomRows(ols.cols());
    coef.row(0) += scales.row(0);
    if (offset_coef.size() > 0) coef -= offset_coef;
    out.iterates.push_back(coef.reshaped());
  }
  out.scale = length > 0.0 && ols.cols() == 1 ? out.reduced.back()[1] / length : null.scale;
  out.directions = ols;
  return out;
}

} // namespace

Scaled scaled_least_squares(Problem& problem, const LeastSquares& least_squares, const Table& rows,
                            const Scaled* earlier) {
  const Linearised null(problem);
  const Penalty& penalty = problem.penalty;
  if (problem.data.cols() > 0 &&
      problem.traits.predictors > problem.data.cols()) // the scores span X
    return find_scale(problem, null, rows,
                      Matrix::Identity(problem.side, problem.side).rightCols(problem.side - 1), {});
  if (!penalty.any())
    return find_scale(problem, null, rows, least_squares.solve(1.0, 1.0),
                      least_squares.solve_offset());

  // The ridge, and the offset's share, depend on c: the secant method finds the c that gives
  // itself.

  const bool circular = is_estimate(problem) && problem.traits.predictors == 1 &&
                        (penalty.ridge.size() > 0 || least_squares.regresses_offset());
  double assumed = earlier && earlier->scale > 0.0 ? earlier->scale : null.scale;
  double last_assumed = 0.0, last_gap = 0.0;
  Matrix ols = earlier ? earlier->directions : Matrix();
  for (int round = 0;; ++round) {
    ols = least_squares.solve(1 / null.residual_factor, assumed, ols);
    Scaled out = find_scale(problem, null, rows, ols, {});
    const double gap = out.scale - assumed;
    const bool consistent = !circular || std::abs(gap) <= 1e-6 * assumed || !(out.scale > 0.0);
    if (consistent || round == 30) {
      out.converged &= consistent;
      return out;
    }
    const double secant = assumed - gap * (assumed - last_assumed) / (gap - last_gap);
    last_assumed = assumed;
    last_gap = gap;
    assumed = round > 0 && secant > 0.1 * out.scale && secant < 10 * out.scale ? secant : out.scale;
  }
}

Outcome outcome_of(const Problem& problem, const Scaled& scaled, const Sums& value) {
  Outcome outcome;
  outcome.coef = scaled.coef();
  outcome.loss = value.totals[total::loss];
  outcome.pearson = value.totals[total::pearson];
  if (classes_of(problem.traits) == 0) outcome.scale = scaled.scale;
  if (scaled.converged) outcome.reason = StopReason::converged;
  if (scaled.separated) outcome.reason = StopReason::separated;
  outcome.no_root = scaled.no_root;
  outcome.iterations = static_cast<int>(scaled.iterates.size()) - 1;
  for (Index j = 0; scaled.separated && j < problem.side; ++j)
    if (!problem.fixed[j]) outcome.separated.push_back(j - 1);
  return outcome;
}

Outcome fit_sls(Problem& problem, const LeastSquares& least_squares) {
  const Table rows = problem.data.sample(problem.data.rows(), problem.options.random_state);
  const Scaled scaled = scaled_least_squares(problem, least_squares, rows);
  const double seconds = problem.clock.seconds();

  const bool scored = rows.rows() == problem.data.rows();
  std::vector<Request> requests;
  for (const Vector& coef : scored ? scaled.reduced : scaled.iterates)
    requests.push_back({Job::value, to_list(coef)});
  // The last step is usually too small to show in the loss.
  const std::size_t count = scaled.reduced.size();
  if (count > 1 && scaled.reduced[count - 2].isApprox(scaled.reduced.back(), 1e-7))
    requests.erase(requests.end() - 2);
  const std::vector<Sums> values = scored ? scaled.scores->run(requests) : problem.run(requests);
  for (std::size_t i = 0; i < scaled.iterates.size(); ++i) {
    const Vector& coef = scaled.iterates[i];
    const double loss = values[std::min(i, values.size() - 1)].totals[total::loss];
    problem.record(coef, loss + problem.penalty.value(coef));
    problem.trace.back().seconds = seconds;
  }
  return outcome_of(problem, scaled, values.back());
}

} // namespace slsfast::detail
