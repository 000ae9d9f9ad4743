// The built-in families by name: their traits, joined to fused formulas in the kernel table or, for
// the rarer pairs of a variance and a link, to the composed ones.
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "errors.hpp"
#include "family/classes.hpp"
#include "family/composed.hpp"
#include "kernel/kernels.hpp"
#include "limits.hpp"
#include "slsfast/family.hpp"

namespace slsfast {
namespace {

using detail::refuse;
using Made = std::shared_ptr<const Family>;
namespace variances = detail::variances;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kTiniest = std::numeric_limits<double>::min();
/// Beyond this size the negative binomial is Poisson's model to rounding, and μ/size can underflow.
constexpr double kPoissonSize = 1e100;

const std::vector<std::string> kAmountLinks = {"identity", "log", "inverse", "sqrt",
                                               "inverse_squared"};
const std::vector<std::string> kBinomialLinks = {"logit",   "probit", "cloglog", "loglog",
                                                 "cauchit", "log",    "identity"};

class Fused : public Family {
public:
  using Saturated = std::function<double(double y)>;

  Fused(FamilyTraits traits, const std::string& formulas, Saturated saturated = {},
        double parameter = 0.0)
      : Family(std::move(traits)), formulas_(detail::kernels().families),
        saturated_(std::move(saturated)), parameter_(parameter) {
    while (formulas != formulas_->name) ++formulas_;
  }

  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
    formulas_->loss(parameter_, rows, eta, y, out);
  }
  void mean(Index rows, const double* eta, const MeanTerms& out) const override {
    formulas_->mean(rows, eta, out);
  }
  double saturated(double y) const override { return saturated_ ? saturated_(y) : 0.0; }

private:
  const detail::FamilyKernels* formulas_;
  Saturated saturated_;
  double parameter_;
};

class SquaredHinge final : public Fused {
public:
  explicit SquaredHinge(FamilyTraits traits) : Fused(std::move(traits), "squared_hinge") {}

  double link(double average) const override { return 2.0 * average - 1.0; }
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

/// Give the traits their usual link if none was asked for, and refuse one that is not a choice.
void choose_link(FamilyTraits& traits, const char* usual, const std::vector<std::string>& choices) {
  if (traits.link.empty()) traits.link = usual;
  if (std::find(choices.begin(), choices.end(), traits.link) != choices.end()) return;
  std::string list;
  for (const std::string& choice : choices) list += (list.empty() ? "'" : ", '") + choice + "'";
  refuse("The link of the ", traits.name, " family must be one of ", list, ", not '", traits.link,
         "'.");
}

/// The pair's fused formulas, if `formulas` names some, and else the composed ones.
template <class Variance>
Made join(const FamilyTraits& traits, Variance variance, const std::string& formulas,
          double parameter = 0.0) {
  if (!formulas.empty()) {
    const auto saturated = [variance](double y) { return variance.saturated(y); };
    return std::make_shared<Fused>(traits, formulas, saturated, parameter);
  }
  const detail::Link* link = detail::kLinks;
  while (traits.link != link->name) ++link;
  return std::make_shared<detail::Composed<Variance>>(traits, variance, *link);
}

Made gaussian(FamilyTraits traits) {
  choose_link(traits, "identity", kAmountLinks);
  traits.linear = traits.estimates_dispersion = true;
  return join(traits, variances::Normal{}, traits.link == "identity" ? "gaussian" : "");
}

FamilyTraits binary(FamilyTraits traits, bool canonical) {
  traits.response = traits.mean = {0.0, 1.0};
  traits.canonical = canonical;
  return traits;
}

Made binomial(FamilyTraits traits, const char* usual, const std::vector<std::string>& choices) {
  choose_link(traits, usual, choices);
  const std::string& link = traits.link;
  const bool namesake = link == "probit" || link == "cloglog" || link == "loglog";
  return join(binary(traits, link == "logit"), variances::Binomial{},
              link == "logit" ? "logistic"
              : namesake      ? link
                              : "");
}

/// The traits of a variance that grows as μ^power, under the log link.
FamilyTraits logarithmic(FamilyTraits traits, double power) {
  choose_link(traits, "log", kAmountLinks);
  traits.response = {power < 2.0 ? 0.0 : kTiniest, kInfinity};
  if (power < 2.0) traits.mean.lower = 0.0;
  traits.log_link = true;
  traits.canonical = power == 1.0;
  traits.convex = power <= 2.0;
  return traits;
}

Made power_variance(FamilyTraits traits, double power, bool estimates_dispersion) {
  if (!(power >= 1.0 && power < kInfinity))
    refuse("Tweedie's power must be at least 1, not ", power, ".");
  traits = logarithmic(traits, power);
  traits.estimates_dispersion = estimates_dispersion;
  const char* formulas = power == 1.0 ? "poisson" : power == 2.0 ? "gamma" : "tweedie";
  return join(traits, variances::Power{power}, traits.link == "log" ? formulas : "", power);
}

Made negative_binomial(FamilyTraits traits, double size) {
  if (!(size >= 0.0))
    refuse("The negative binomial's size must be positive, or 0 to estimate it, not ", size, ".");
  if (size > kPoissonSize) return power_variance(traits, 1.0, false);
  traits.estimates_size = size == 0.0;
  if (traits.estimates_size) size = 1.0; // until the solver has a better one
  traits = logarithmic(traits, 1.5);     // any power between 1 and 2 has the same traits
  return join(traits, variances::NegativeBinomial{size},
              traits.link == "log" ? "negative_binomial" : "", size);
}

Made multinomial(double classes) {
  if (!(classes >= 2 && classes <= detail::kMaxClasses && classes == std::floor(classes)))
    refuse("The multinomial family takes 2 to ", detail::kMaxClasses, " classes, but y has ",
           classes, ".");
  std::shared_ptr<Family> family = std::make_shared<Multinomial>(binary({}, true));
  if (classes == 2) family = std::make_shared<Fused>(binary({}, true), "logistic");
  detail::FamilyAccess::set_classes(*family, static_cast<int>(classes));
  return family;
}

/// The families whose link is part of their loss. Returns null for any other name.
Made without_link(FamilyTraits traits, double parameter) {
  if (traits.name == "multinomial") return multinomial(parameter);
  if (traits.name == "boosting") return std::make_shared<Fused>(binary(traits, true), "boosting");
  if (traits.name == "brier") {
    traits.response = {0.0, 1.0};
    traits.linear = true;
    return std::make_shared<Fused>(traits, "brier");
  }
  if (traits.name != "squared_hinge") return nullptr;
  traits.has_mean = false;
  return std::make_shared<SquaredHinge>(binary(traits, false));
}

} // namespace

std::shared_ptr<const Family> make_family(const std::string& name, double parameter,
                                          const std::string& link) {
  FamilyTraits traits;
  traits.name = name;
  traits.link = link;
  if (name == "tweedie") return power_variance(traits, parameter, true);
  if (name == "negative_binomial") return negative_binomial(traits, parameter);
  if (parameter != 0.0 && name != "multinomial")
    refuse("The family '", name, "' takes no parameter.");
  if (name == "gaussian" || name == "linear") return gaussian(traits);
  if (name == "binomial") return binomial(traits, "logit", kBinomialLinks);
  if (name == "logistic") return binomial(traits, "logit", {"logit"});
  if (name == "probit" || name == "cloglog") return binomial(traits, name.c_str(), {name});
  if (name == "poisson" || name == "quasipoisson")
    return power_variance(traits, 1.0, name != "poisson");
  if (name == "gamma") return power_variance(traits, 2.0, true);
  if (name == "inverse_gaussian") return power_variance(traits, 3.0, true);
  const Made family = without_link(traits, parameter);
  if (!family) refuse("Unknown family '", name, "'.");
  if (!link.empty()) refuse("The family '", name, "' takes no link.");
  return family;
}

} // namespace slsfast
