// The built-in families: their traits, joined to their formulas in the kernel table.
#include <cmath>
#include <limits>

#include "errors.hpp"
#include "family/classes.hpp"
#include "kernel/kernels.hpp"
#include "limits.hpp"
#include "slsfast/family.hpp"

namespace slsfast {
namespace {

using detail::refuse;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kTiniest = std::numeric_limits<double>::min();

/// Stirling's series. std::lgamma writes a global, so threads cannot share it.
double log_gamma(double x) {
  double product = 1.0;
  for (; x < 15.0; x += 1.0) product *= x;
  const double r = 1.0 / (x * x);
  const double series = (1.0 / 12 - r * (1.0 / 360 - r * (1.0 / 1260 - r / 1680))) / x;
  return (x - 0.5) * std::log(x) - x + 0.9189385332046727 + series - std::log(product);
}

double x_log_x(double x) { return x > 0.0 ? x * std::log(x) : 0.0; }

using Saturated = double (*)(double y, double parameter);

double no_likelihood(double, double) { return 0.0; }
double binomial_saturated(double y, double) { return x_log_x(y) + x_log_x(1.0 - y); }
double poisson_saturated(double y, double) { return x_log_x(y) - y - log_gamma(y + 1.0); }
double gamma_saturated(double y, double) { return -1.0 - std::log(y); }
double negative_binomial_saturated(double y, double size) {
  return log_gamma(y + size) - log_gamma(size) - log_gamma(y + 1.0) + x_log_x(y) -
         y * std::log(y + size) - size * std::log1p(y / size);
}

class Builtin final : public Family {
public:
  Builtin(FamilyTraits traits, const std::string& formulas, Saturated saturated, double parameter)
      : Family(std::move(traits)), formulas_(detail::kernels().families), saturated_(saturated),
        parameter_(parameter) {
    while (formulas != formulas_->name) ++formulas_;
  }

  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
    formulas_->loss(parameter_, rows, eta, y, out);
  }
  void mean(Index rows, const double* eta, const MeanTerms& out) const override {
    formulas_->mean(rows, eta, out);
  }
  double saturated(double y) const override { return saturated_(y, parameter_); }

private:
  const detail::FamilyKernels* formulas_;
  Saturated saturated_;
  double parameter_;
};

/// Its arrays hold one run of `rows` values for each predictor, or each class: `eta` and the
/// gradient leave out the first class; the mean and the curvature are every class's probability.
class Multinomial final : public Family {
public:
  explicit Multinomial(FamilyTraits traits) : Family(std::move(traits)) {}

  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
    kernels_.softmax(rows, traits().predictors + 1, eta, y, out.curvature, out.value, out.gradient);
  }
  void mean(Index rows, const double* eta, const MeanTerms& out) const override {
    kernels_.softmax(rows, traits().predictors + 1, eta, nullptr, out.value, nullptr, nullptr);
  }

private:
  const detail::Kernels& kernels_ = detail::kernels();
};

FamilyTraits linear(Interval response, bool estimates_dispersion) {
  FamilyTraits traits;
  traits.response = response;
  traits.linear = true;
  traits.estimates_dispersion = estimates_dispersion;
  return traits;
}

FamilyTraits binary(bool canonical) {
  FamilyTraits traits;
  traits.response = traits.mean = {0.0, 1.0};
  traits.canonical = canonical;
  return traits;
}

/// The log link with variance μ^power.
FamilyTraits logarithmic(double power, bool estimates_dispersion) {
  FamilyTraits traits;
  traits.response = {power < 2.0 ? 0.0 : kTiniest, kInfinity};
  if (power < 2.0) traits.mean.lower = 0.0;
  traits.log_link = true;
  traits.canonical = power == 1.0;
  traits.convex = power <= 2.0;
  traits.estimates_dispersion = estimates_dispersion;
  return traits;
}

std::shared_ptr<const Family> multinomial(double classes) {
  if (!(classes >= 2 && classes <= detail::kMaxClasses && classes == std::floor(classes)))
    refuse("The multinomial family takes 2 to ", detail::kMaxClasses, " classes, but y has ",
           classes, ".");
  std::shared_ptr<Family> family = std::make_shared<Multinomial>(binary(true));
  if (classes == 2)
    family = std::make_shared<Builtin>(binary(true), "logistic", no_likelihood, 0.0);
  detail::FamilyAccess::set_classes(*family, static_cast<int>(classes));
  return family;
}

} // namespace

std::shared_ptr<const Family> make_family(const std::string& name, double parameter) {
  const auto build = [&](FamilyTraits traits, Saturated saturated, const char* formulas = nullptr) {
    traits.name = name;
    return std::make_shared<Builtin>(traits, formulas ? formulas : name, saturated, parameter);
  };
  if (name == "multinomial") return multinomial(parameter);
  if (name == "tweedie") {
    if (!(parameter >= 1.0 && parameter < kInfinity))
      refuse("Tweedie's power must be at least 1, not ", parameter, ".");
    if (parameter == 1.0) return build(logarithmic(1, true), poisson_saturated, "poisson");
    if (parameter == 2.0) return build(logarithmic(2, true), gamma_saturated, "gamma");
    return build(logarithmic(parameter, true), no_likelihood);
  }
  if (name == "negative_binomial") {
    if (!(parameter > 0.0 && parameter < kInfinity))
      refuse("The negative binomial's size must be positive, not ", parameter, ".");
    return build(logarithmic(1.5, false), negative_binomial_saturated);
  }
  if (parameter != 0.0) refuse("The family '", name, "' takes no parameter.");
  if (name == "gaussian" || name == "linear")
    return build(linear({}, true), no_likelihood, "gaussian");
  if (name == "logistic" || name == "binomial")
    return build(binary(true), binomial_saturated, "logistic");
  if (name == "poisson") return build(logarithmic(1, false), poisson_saturated);
  if (name == "gamma") return build(logarithmic(2, true), gamma_saturated);
  if (name == "probit" || name == "cloglog") return build(binary(false), binomial_saturated);
  if (name == "boosting") return build(binary(true), no_likelihood);
  if (name == "brier") return build(linear({0.0, 1.0}, false), no_likelihood);
  refuse("Unknown family '", name, "'.");
}

} // namespace slsfast
