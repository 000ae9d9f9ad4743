// The one place that checks options.
#include <cmath>

#include "errors.hpp"
#include "family/tails.hpp"
#include "solve/penalty/penalty.hpp"
#include "solve/problem/coordinates.hpp"
#include "solve/solve.hpp"

namespace slsfast::detail {
namespace {

void check_ranges(const Options& options, const Data& data) {
  if (!(options.alpha >= 0.0 && std::isfinite(options.alpha)))
    refuse("alpha must be finite and not negative, but is ", options.alpha, ".");
  if (!(options.l1_ratio >= 0.0 && options.l1_ratio <= 1.0))
    refuse("l1_ratio must be between 0 and 1, but is ", options.l1_ratio, ".");
  if (!(options.tol > 0.0 && std::isfinite(options.tol)))
    refuse("tol must be positive and finite, but is ", options.tol, ".");
  if (options.max_iter && *options.max_iter < 1)
    refuse("max_iter must be at least 1, but is ", *options.max_iter, ".");
  const Index subsample = options.subsample.value_or(Options::all_rows);
  if (subsample != Options::all_rows && subsample <= data.cols() && subsample < data.rows())
    refuse("subsample must be more rows than X's ", data.cols(), " columns, but is ", subsample,
           ".");
  check_penalty(options, data.cols());
  if (options.init && options.start) refuse("Give init or start, not both.");
  if (!options.start) return;
  check_model(*options.start, data, "init");
}

void check_method(const Options& options, const FamilyTraits& traits) {
  const bool sls = options.method == Method::sls, automatic = options.method == Method::automatic;
  if (sls && (options.init || options.start))
    refuse("method='sls' does not iterate from a start, so it cannot honour init.");
  if (sls && options.tol != Options().tol)
    refuse("method='sls' does not seek the optimum, so it cannot honour tol.");
  if (!sls && !automatic && options.alpha > 0.0 && options.l1_ratio > 0.0)
    refuse("Only method='auto' and method='sls' can honour l1_ratio > 0.");
  if (!automatic && !options.bounds.empty()) refuse("Only method='auto' can honour bounds.");
  if (traits.estimates_size && !automatic && options.method != Method::newton)
    refuse(
        "Only method='auto' and method='newton' estimate the negative binomial's size. Give one.");
  if (!has_stein_rule(traits) &&
      (options.scale_rule == ScaleRule::stein || options.root != Root::halley))
    refuse("Stein's rule needs a mean that rises with an unrestricted linear predictor, so this "
           "family cannot honour scale_rule='stein' or root.");
  const bool runs_sls =
      sls || options.init == Init::sls || (automatic && !options.init && !options.start);
  if (!runs_sls && (options.scale_rule || options.root != Root::halley))
    refuse(options.scale_rule ? "scale_rule" : "root",
           " belongs to SLS, which neither this method nor this init runs.");
  if (!traits.has_minimum && (!sls || options.scale_rule == ScaleRule::likelihood))
    refuse("This loss is not convex and may have no minimum, so it goes only with method='sls' and "
           "scale_rule='stein'.");
  if (options.cov == Covariance::none) return;
  if (options.alpha > 0.0)
    refuse("cov would mislead for a penalised fit, whose coefficients are biased. Set alpha=0.");
  if (sls && !(traits.linear && options.subsample.value_or(Options::all_rows) == Options::all_rows))
    refuse("cov would mislead with method='sls', whose estimate is not the maximum-likelihood "
           "fit. Use method='auto'.");
}

void check_multinomial(const Options& options) {
  if (!options.penalty_groups.empty() || !options.bounds.empty())
    refuse("The multinomial family cannot honour ",
           options.bounds.empty() ? "penalty_groups." : "bounds.");
  const bool from_least_squares = options.method == Method::sls || options.init == Init::sls ||
                                  options.init == Init::ols || options.scale_rule;
  if (options.alpha > 0.0 && options.l1_ratio > 0.0 && from_least_squares)
    refuse("For the multinomial family SLS takes only a ridge penalty, so l1_ratio must be 0. Use "
           "method='auto' with its own start.");
  if (options.method == Method::newton_stein)
    refuse("method='newton-stein' is not defined for the multinomial family.");
  if (options.scale_rule == ScaleRule::stein || options.root != Root::halley)
    refuse("The multinomial family's scale is a matrix, found by the likelihood rule, so it cannot "
           "honour scale_rule='stein' or root.");
}

} // namespace

void check_options(const Options& options, const Data& data) {
  check_ranges(options, data);
  check_method(options, data.family().traits());
  if (classes_of(data.family()) > 0) check_multinomial(options);
}

} // namespace slsfast::detail
