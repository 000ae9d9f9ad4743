// A small regression problem with a known model, and its optimum checked by plain loops.
#pragma once

#include <stdexcept>

#include "numbers.hpp"
#include "slsfast/slsfast.hpp"
#include "textbook.hpp"

inline Textbook textbook(const std::string& name) {
  const std::vector<Textbook> all = textbook_families();
  return *std::find_if(all.begin(), all.end(), [&](const Textbook& f) { return f.name == name; });
}

struct Problem {
  /// X is normal, and holds only values that float32 holds too.
  explicit Problem(const std::string& name, Index n = 2003, Index p = 5)
      : formulas(textbook(name)), family(slsfast::make_family(name, formulas.parameter)), rows(n),
        cols(p), x(normal(n * p, 1)), truth{{}, {0.2}} {
    for (Index j = 0; j < p; ++j) truth.coef.push_back(0.8 * std::cos(j) / std::sqrt(p));
    for (double& value : x) value = static_cast<float>(value);
    std::mt19937_64 engine(3);
    for (Index i = 0; i < rows; ++i) {
      const double mu = formulas.mean(eta(truth, i));
      if (formulas.binary)
        y.push_back(std::uniform_real_distribution<double>()(engine) < mu);
      else if (name == "gaussian")
        y.push_back(std::normal_distribution<double>(mu)(engine));
      else if (name == "gamma")
        y.push_back(std::exponential_distribution<double>(1 / mu)(engine));
      else
        y.push_back(std::poisson_distribution<int>(mu)(engine));
    }
  }

  slsfast::MatrixView X() const { return {x.data(), rows, cols}; }

  slsfast::Result fit(const slsfast::Options& options = {}) const {
    return slsfast::fit(X(), {y, weights, offset}, *family, options);
  }

  double eta(const slsfast::Coefficients& model, Index i) const {
    double sum = model.intercept.at(0) + (offset.empty() ? 0.0 : offset[i]);
    for (Index j = 0; j < cols; ++j) sum += x[i * cols + j] * model.coef.at(j);
    return sum;
  }

  /// The weighted mean loss's gradient. The intercept's entry is the last.
  Vector gradient(const slsfast::Coefficients& model) const {
    Vector sums(cols + 1);
    double total = 0.0;
    for (Index i = 0; i < rows; ++i) {
      const double w = weights.empty() ? 1.0 : weights[i];
      const double r = w * formulas.gradient(eta(model, i), y[i]);
      for (Index j = 0; j <= cols; ++j) sums[j] += r * (j < cols ? x[i * cols + j] : 1.0);
      total += w;
    }
    for (double& sum : sums) sum /= total;
    return sums;
  }

  /// The gradient's largest entry, which is 0 at the optimum.
  double steepness(const slsfast::Coefficients& model) const {
    return gap(gradient(model), Vector(cols + 1));
  }

  Textbook formulas;
  std::shared_ptr<const slsfast::Family> family;
  Index rows, cols;
  Vector x, y, weights, offset;
  slsfast::Coefficients truth;
};

/// Options under which the gradient of a Problem of the default size falls below 1e-5.
inline slsfast::Options tight() {
  slsfast::Options options;
  options.tol = 1e-4;
  return options;
}
