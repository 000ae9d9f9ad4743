// The built-in families as a textbook gives them, by their mean and variance functions.
#pragma once

#include <cmath>
#include <string>
#include <vector>

struct Textbook {
  std::string name;
  double parameter;
  bool binary;
  double (*mean)(double eta);
  /// Null for a scoring rule, whose loss has the derivative μ − y.
  double (*variance)(double mu);

  /// The loss's derivative in η.
  double gradient(double eta, double y) const {
    const double mu = mean(eta);
    return variance ? (mu - y) * slope(eta) / variance(mu) : mu - y;
  }
  double slope(double eta) const { return (mean(eta + 1e-5) - mean(eta - 1e-5)) / 2e-5; }
};

inline std::vector<Textbook> textbook_families() {
  const auto exp = [](double eta) { return std::exp(eta); };
  const auto bernoulli = [](double mu) { return mu * (1 - mu); };
  return {
      {"gaussian", 0, false, [](double eta) { return eta; }, [](double) { return 1.0; }},
      {"logistic", 0, true, [](double eta) { return 1 / (1 + std::exp(-eta)); }, bernoulli},
      {"probit", 0, true, [](double eta) { return std::erfc(-eta / std::sqrt(2)) / 2; }, bernoulli},
      {"cloglog", 0, true, [](double eta) { return -std::expm1(-std::exp(eta)); }, bernoulli},
      {"poisson", 0, false, exp, [](double mu) { return mu; }},
      {"gamma", 0, false, exp, [](double mu) { return mu * mu; }},
      {"tweedie", 1.5, false, exp, [](double mu) { return std::pow(mu, 1.5); }},
      {"negative_binomial", 3, false, exp, [](double mu) { return mu + mu * mu / 3; }},
      {"boosting", 0, true, [](double eta) { return 0.5 + eta / std::hypot(4, 2 * eta); }, nullptr},
      {"brier", 0, true, [](double eta) { return (1 + eta) / 2; }, nullptr},
  };
}
