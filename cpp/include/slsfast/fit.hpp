// Fitting, converting and predicting. Bad input throws std::invalid_argument; numerical outcomes
// (no convergence, aliased columns, separation, no root) are fields of the Result.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "slsfast/family.hpp"
#include "slsfast/matrix.hpp"

namespace slsfast {

/// `automatic` is SLS refined to the optimum, `sls` the paper's estimator alone.
enum class Method { automatic, sls, newton, newton_stein, bfgs, lbfgs, gd, agd };
enum class Root { halley, newton };
enum class ScaleRule { stein, likelihood };
enum class Init { sls, ols, random, zeros };
enum class Covariance { none, classical, hc0, hc1, cluster };
enum class WeightType { frequency, variance };
enum class Prediction { mean, link };

struct Coefficients {
  /// One value a column of X. For multinomial, one such row a class, one after another.
  std::vector<double> coef;
  /// One value; for multinomial, one a class.
  std::vector<double> intercept;
  /// For each absorbed factor, one value a level, which is NaN if the level has no row in the fit.
  /// The first factor takes the constant, and the intercept is 0.
  std::vector<std::vector<double>> effects = {};
};

/// The data besides X. Only `y` is needed for a fit, and none of them for a prediction.
struct Observations {
  VectorView y = {};
  VectorView sample_weight = {};
  VectorView offset = {};
  VectorView clusters = {}; ///< For Covariance::cluster: each row's cluster, numbered from 0.
  /// Factors with one effect a level, which have no place in `coef` and no standard error.
  std::vector<CodeView> absorb = {};
};

/// An option that the chosen method cannot honour is an error.
struct Options {
  static constexpr Index all_rows = -1;

  Method method = Method::automatic;
  bool fit_intercept = true;
  /// Adds alpha·(l1_ratio·‖β‖₁ + (1 − l1_ratio)·‖β‖²/2) to the weighted mean loss.
  double alpha = 0.0;
  double l1_ratio = 0.0;
  double tol = 0.01;              ///< Distance to the optimum at which to stop, in standard errors.
  std::optional<int> max_iter;    ///< By default, chosen by the method.
  std::optional<Index> subsample; ///< Rows for the Gram matrix, or `all_rows`.
  Root root = Root::halley;
  std::optional<ScaleRule> scale_rule; ///< By default stein for Method::sls, else likelihood.
  std::optional<Init> init;            ///< By default sls for Method::automatic, else zeros.
  std::optional<Coefficients> start;   ///< In place of `init`. An empty intercept is estimated.
  Covariance cov = Covariance::none;
  WeightType weight_type = WeightType::frequency;
  std::uint64_t random_state = 0;
  int n_threads = 0; ///< 0 means all that the process may use.
  /// Called on the calling thread about 20 times a second, with the number of the current pass
  /// and the share of it that is done. Throw from it to cancel the fit.
  std::function<void(int pass, double share)> progress;

  /// For clustering in two or three ways. `Observations::clusters` then numbers the combinations
  /// that occur, and each way lists, for every combination, its own cluster, numbered from 0.
  std::vector<std::vector<Index>> cluster_ways;
  // These shape the penalty. Each vector is empty, or has one entry a column of X.
  /// Penalise each coefficient times its column's weighted standard deviation.
  bool standardize = false;
  std::vector<double> penalty_weights = {}; ///< A factor on each penalty. 0 leaves it free.
  /// Columns with the same label are a group, whose ℓ1 term is √size·‖β‖₂. A group has one
  /// weight, and no bounds.
  std::vector<Index> penalty_groups = {};
  std::vector<Interval> bounds = {}; ///< They hold with or without a penalty.
};

/// One iteration of a solver. Above 20,000 coefficients its `coef` is left empty.
struct Iterate : Coefficients {
  double seconds = 0.0;
  double loss = 0.0; ///< Half the weighted mean deviance, plus the penalty.
};

/// Rows that a fit with absorbed factors leaves out, since those would predict them perfectly.
struct DroppedRows {
  Index singletons = 0; ///< Alone in a level.
  Index at_limit = 0;   ///< In a level whose y all need an infinite η, such as counts of 0.
  Index separated = 0;  ///< Zeros that a combination of factors and columns singles out.
};

struct Result : Coefficients {
  Index n_obs = 0;         ///< Rows with a positive weight.
  double sum_weight = 0.0; ///< The sum of their weights.
  std::optional<double> deviance, null_deviance;
  std::optional<double> scale;        ///< SLS's constant c, or conversion's ρ.
  std::optional<double> mle_distance; ///< Estimated distance to the optimum, in standard errors.
  std::optional<double> dispersion;
  std::optional<double> saturated; ///< The weighted sum of `Family::saturated`.

  bool converged = false;
  bool no_root = false;         ///< The Stein equation had no root; the likelihood scale was used.
  std::vector<Index> aliased;   ///< Columns that depend on earlier ones. Their coef is 0.
  std::vector<Index> separated; ///< Columns whose optimum is infinite. Their coef is only large.
  int n_iter = 0;
  int n_passes = 0; ///< Reads of X.
  std::vector<Iterate> trace;

  /// The covariance of (intercept, coef), a square matrix of side cols + 1; for multinomial, of
  /// those of each class but the first. NaN where a coefficient is not estimated. Empty unless it
  /// was asked for and the fit reached the optimum.
  std::vector<double> cov;

  DroppedRows dropped;
  Index n_effects = 0; ///< The absorbed effects, less one for each connected set of levels.
  /// Columns whose entries of `cov` are NaN because the residuals say nothing of their variance,
  /// as for a level with one row. −1 is the intercept.
  std::vector<Index> undetermined = {};

  /// The negative binomial's size, if it was estimated. It is infinite in the Poisson limit.
  std::optional<double> size = {};
  bool on_boundary = false; ///< The optimum lies where the link stops giving a valid mean.
  /// Some weight cannot be a count of repeated rows: it is not whole, or its y is a rate.
  bool fractional_weights = false;
  /// For proportions, the sum of log C(weight, weight·y), which completes a binomial likelihood.
  double log_choices = 0.0;

  double sum_response = 0.0; ///< The weighted sum of y. A conversion has no y, and leaves it 0.
};

Result fit(const MatrixView& X, const Observations& observations, const Family& family,
           const Options& options = {});

/// The model's distance to the optimum on these data, in standard errors. Of the options, it uses
/// fit_intercept, the penalty, n_threads and progress. With absorbed factors it leaves out the rows
/// that a fit would, which weight_type bears on.
double check(const Coefficients& model, const Family& family, const MatrixView& X,
             const Observations& observations, const Options& options = {});

/// Turn a fit of one family into one of another, in one read of X and without y (Algorithm 2 of
/// the paper). Of the options, it uses fit_intercept, root, n_threads and progress.
Result convert(const Coefficients& model, const Family& from, const MatrixView& X, const Family& to,
               const Observations& observations = {}, const Options& options = {});

/// One prediction a row; for multinomial, each row's classes one after another. A model with
/// effects needs the rows' codes in `absorb`, and gives NaN at a level whose effect is NaN.
std::vector<double> predict(const Coefficients& model, const Family& family, const MatrixView& X,
                            VectorView offset = {}, Prediction kind = Prediction::mean,
                            const std::vector<CodeView>& absorb = {});

} // namespace slsfast
