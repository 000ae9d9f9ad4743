// Shaped penalties, wide matrices and `check`, through the public API.
#include <doctest/doctest.h>

#include "problem.hpp"

TEST_CASE("weights and bounds meet their conditions for an optimum") {
  const Problem problem("logistic");
  slsfast::Options options = tight();
  options.alpha = 0.02;
  options.l1_ratio = 1;
  options.penalty_weights = {0, 1, 100, 0, 1};
  options.bounds.resize(5);
  options.bounds[3].lower = 0.1;
  const slsfast::Result fit = problem.fit(options);
  const Vector gradient = problem.gradient(fit);
  CHECK(std::abs(gradient[0]) < 1e-5);
  CHECK(gradient[1] == doctest::Approx(-0.02).epsilon(1e-5));
  CHECK(fit.coef[2] == 0.0);
  CHECK(fit.coef[3] == 0.1);
  CHECK(gradient[3] > 0.0);
  CHECK(slsfast::check(fit, *problem.family, problem.X(), {problem.y}, options) < 1e-4);
  CHECK(slsfast::check(fit, *problem.family, problem.X(), {problem.y}) > 1);
}

TEST_CASE("a sparse matrix far beyond the dense limit is fitted under a ridge") {
  constexpr std::int32_t rows = 3000, cols = 100000;
  std::vector<std::int32_t> columns, starts = {0};
  Vector y;
  for (std::int32_t i = 0; i < rows; ++i) {
    columns.insert(columns.end(), {i % 7, 7 + i % 601, 1000 + 31 * (i % 1999)});
    starts.push_back(3 * (i + 1));
    y.push_back(i * i % 11 < 2 + i % 7);
  }
  const Vector ones(columns.size(), 1.0);
  const auto X = slsfast::MatrixView::sparse(ones.data(), columns.data(), starts.data(), rows, cols,
                                             slsfast::Order::row_major);
  const auto family = slsfast::make_family("logistic");
  slsfast::Options options = tight();
  CHECK_THROWS_AS(slsfast::fit(X, {y}, *family, options), std::invalid_argument);
  options.alpha = 1.0 / rows;
  const slsfast::Result fit = slsfast::fit(X, {y}, *family, options);
  REQUIRE(fit.converged);
  CHECK(fit.trace.back().coef.empty());
  const Vector means = slsfast::predict(fit, *family, X);
  Vector gradient = fit.coef;
  for (std::size_t at = 0; at < columns.size(); ++at)
    gradient[columns[at]] += means[at / 3] - y[at / 3];
  CHECK(gap(gradient, Vector(cols)) < 1e-3);
}

TEST_CASE("a sampled fit reaches the optimum in a few passes") {
  Problem problem("poisson", 30000, 8);
  for (Index i = 0; i < problem.rows; ++i) problem.x[i * 8 + 7] = i % 3000 < 2; // a rare dummy
  const slsfast::Result fit = problem.fit(tight());
  CHECK(fit.converged);
  CHECK(fit.n_passes <= 7);
  CHECK(problem.steepness(fit) < 1e-6);
}
