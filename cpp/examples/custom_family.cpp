// Add a family: the number of successes in ten trials, for which Ψ(η) = 10·log(1 + exp η).
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <random>
#include <vector>

#include <slsfast/slsfast.hpp>

class TenTrials : public slsfast::CanonicalFamily {
public:
  TenTrials() : CanonicalFamily(describe()) {}

  Cumulant cumulant(double eta) const override {
    const double chance = 1.0 / (1.0 + std::exp(-eta)), variance = chance * (1.0 - chance);
    const double softplus = std::max(eta, 0.0) + std::log1p(std::exp(-std::abs(eta)));
    return {10 * softplus, 10 * chance, 10 * variance, 10 * variance * (1.0 - 2.0 * chance),
            10 * variance * (1.0 - 6.0 * variance)};
  }

private:
  static slsfast::FamilyTraits describe() {
    slsfast::FamilyTraits traits;
    traits.name = "ten trials";
    traits.response = traits.mean = {0.0, 10.0};
    return traits;
  }
};

int main() {
  constexpr slsfast::Index n = 10000;
  std::mt19937_64 engine(0);
  std::vector<double> dose, successes, shares;
  for (slsfast::Index i = 0; i < n; ++i) {
    dose.push_back(4.0 * i / n);
    const double chance = 1.0 / (1.0 + std::exp(2.0 - dose.back()));
    successes.push_back(std::binomial_distribution<int>(10, chance)(engine));
    shares.push_back(successes.back() / 10);
  }

  // A logistic fit of the shares has the same optimum.
  const slsfast::MatrixView X(dose.data(), n, 1);
  const slsfast::Result custom = slsfast::fit(X, {successes}, TenTrials());
  const slsfast::Result builtin = slsfast::fit(X, {shares}, *slsfast::make_family("logistic"));
  std::printf("slope %.6f, and %.6f by the built-in family\n", custom.coef[0], builtin.coef[0]);
  return custom.converged && std::abs(custom.coef[0] - builtin.coef[0]) < 2e-4 ? 0 : 1;
}
