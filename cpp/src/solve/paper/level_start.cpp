#include "solve/paper/level_start.hpp"

#include "pass/table.hpp"
#include "solve/solve.hpp"

namespace slsfast::detail {
namespace {

/// A ridge that moves no coefficient by much, for models that need a penalty to be fitted at all.
constexpr double kLevelRidge = 1e-8;

/// The loss (η − level)²/2, whatever y is. The base class only supplies the mean, which is η.
class Level final : public CanonicalFamily {
public:
  explicit Level(double level) : CanonicalFamily(quadratic()), level_(level) {}

  Cumulant cumulant(double eta) const override { return {0.5 * eta * eta, eta, 1.0, 0.0, 0.0}; }
  void loss(Index rows, const double* eta, const double*, const LossTerms& out) const override {
    for (Index i = 0; i < rows; ++i) {
      out.gradient[i] = eta[i] - level_;
      out.value[i] = 0.5 * out.gradient[i] * out.gradient[i];
      out.curvature[i] = out.information[i] = 1.0;
    }
  }

private:
  static FamilyTraits quadratic() {
    FamilyTraits traits;
    traits.canonical = false;
    traits.linear = traits.estimates_dispersion = true;
    return traits;
  }

  double level_;
};

} // namespace

Coefficients level_start(const Problem& problem) {
  const Level level(link(problem.data.family(), problem.totals.response / problem.totals.weight));
  Options options;
  options.method = Method::newton;
  options.fit_intercept = false;
  options.alpha = problem.options.alpha > 0.0 ? kLevelRidge : 0.0;
  options.bounds = problem.options.bounds;
  // A level that a sample lacked would keep η = 0, so this takes all the rows that can be had.
  const Table rows = problem.data.sample(problem.data.rows(), problem.options.random_state);
  return fit(rows.with_family(level), options);
}

} // namespace slsfast::detail
