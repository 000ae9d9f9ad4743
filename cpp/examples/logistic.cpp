// Fit a logistic regression with standard errors, predict from it, and convert it.
#include <cmath>
#include <cstdio>
#include <random>
#include <vector>

#include <slsfast/slsfast.hpp>

int main() {
  constexpr slsfast::Index n = 50000, p = 3;
  const double truth[p] = {1.0, -0.5, 0.0};
  std::mt19937_64 engine(0);
  std::normal_distribution<double> normal;
  std::vector<double> x(n * p), y(n);
  for (slsfast::Index i = 0; i < n; ++i) {
    double eta = 0.0;
    for (slsfast::Index j = 0; j < p; ++j) eta += truth[j] * (x[i * p + j] = normal(engine));
    y[i] = std::bernoulli_distribution(1.0 / (1.0 + std::exp(-eta)))(engine);
  }

  const slsfast::MatrixView X(x.data(), n, p);
  const auto logistic = slsfast::make_family("logistic");
  slsfast::Options options;
  options.cov = slsfast::Covariance::classical;
  const slsfast::Result fit = slsfast::fit(X, {y}, *logistic, options);
  if (!fit.converged) return 1;

  const std::vector<double> probability = slsfast::predict(fit, *logistic, X);
  const slsfast::Result boosting =
      slsfast::convert(fit, *logistic, X, *slsfast::make_family("boosting"));

  std::printf("%s kernels, %d passes; P(y = 1) in the first row is %.3f\n",
              slsfast::config().isa.c_str(), fit.n_passes, probability[0]);
  bool near_truth = true;
  for (slsfast::Index j = 0; j < p; ++j) {
    const double error = std::sqrt(fit.cov[(j + 1) * (p + 1) + (j + 1)]); // the intercept is first
    std::printf("coef %6.3f (error %.3f, truth %4.1f); for boosting %6.3f\n", fit.coef[j], error,
                truth[j], boosting.coef[j]);
    near_truth = near_truth && std::abs(fit.coef[j] - truth[j]) < 4 * error;
  }
  return near_truth ? 0 : 1;
}
