// What fit finds, through the public headers alone.
#include <doctest/doctest.h>

#include "problem.hpp"

using namespace slsfast;

TEST_CASE("every family reaches a zero gradient, with and without weights and an offset") {
  for (const Textbook& family : textbook_families()) {
    INFO(family.name);
    Problem problem(family.name);
    const Result plain = problem.fit(tight());
    CHECK(plain.converged);
    CHECK(problem.steepness(plain) < 1e-5);
    CHECK(plain.deviance.value() < plain.null_deviance.value());

    problem.offset = normal(problem.rows, 4, 0.2);
    for (Index i = 0; i < problem.rows; ++i) problem.weights.push_back(i % 4);
    const Result weighted = problem.fit(tight());
    CHECK(weighted.converged);
    CHECK(problem.steepness(weighted) < 1e-5);
    CHECK(weighted.n_obs == 1502);
  }
}

TEST_CASE("every solver reaches a zero gradient") {
  const Problem problem("logistic");
  Options options = tight();
  for (Method method : {Method::newton, Method::newton_stein, Method::bfgs, Method::lbfgs,
                        Method::gd, Method::agd}) {
    CAPTURE(method);
    options.method = method;
    const Result result = problem.fit(options);
    CHECK(result.converged);
    CHECK(problem.steepness(result) < 1e-5);
  }
}

TEST_CASE("a tall problem, whose Gram matrix is subsampled, ends within tol of the optimum") {
  const Problem problem("poisson", 40000, 70);
  const Result result = problem.fit();
  CHECK(result.converged);
  // The Hessian is about n·mean(μ)·I with mean(μ) < 2, which bounds the gradient at tol.
  CHECK(problem.steepness(result) < 0.01 * std::sqrt(2.0 / problem.rows));
}

TEST_CASE("Poisson SLS is least squares divided by the mean of y") {
  const Problem problem("poisson");
  Options options;
  options.method = Method::sls;
  options.subsample = Options::all_rows;
  double mean = 0.0;
  for (double y : problem.y) mean += y / problem.rows;
  Vector expected = fit(problem.X(), {problem.y}, *make_family("gaussian"), tight()).coef;
  for (double& coef : expected) coef /= mean;
  for (Root root : {Root::halley, Root::newton}) {
    options.root = root;
    const Result result = problem.fit(options);
    CHECK(gap({result.scale.value()}, {1 / mean}) < 1e-7);
    CHECK(gap(result.coef, expected) < 1e-7);
  }
}

TEST_CASE("an elastic net meets its optimality conditions") {
  const Problem problem("logistic", 2003, 12);
  Options options = tight();
  options.alpha = 0.04;
  options.l1_ratio = 0.5;
  const Result result = problem.fit(options);
  const Vector gradient = problem.gradient(result);
  const auto zeros = std::count(result.coef.begin(), result.coef.end(), 0.0);
  CHECK((0 < zeros && zeros < problem.cols));
  for (Index j = 0; j < problem.cols; ++j) {
    const double coef = result.coef[j];
    if (coef == 0.0)
      CHECK(std::abs(gradient[j]) <= 0.02);
    else
      CHECK(std::abs(gradient[j] + 0.02 * coef + std::copysign(0.02, coef)) < 1e-5);
  }
}

TEST_CASE("a straight line's covariances have their closed forms") {
  const Problem problem("gaussian", 200, 1);
  const double n = 200;
  const Result line = problem.fit();
  double mean = 0.0, spread = 0.0, squares = 0.0, rows = 0.0, groups = 0.0;
  Vector clusters, scores(10);
  for (double x : problem.x) mean += x / n;
  for (Index i = 0; i < problem.rows; ++i) {
    const double x = problem.x[i] - mean, error = problem.y[i] - problem.eta(line, i);
    spread += x * x;
    squares += error * error;
    rows += x * x * error * error;
    clusters.push_back(i % 10);
    scores[i % 10] += x * error;
  }
  for (double score : scores) groups += score * score;

  const auto slope_variance = [&](Covariance kind, VectorView labels = {}) {
    Options options;
    options.cov = kind;
    return fit(problem.X(), {problem.y, {}, {}, labels}, *problem.family, options).cov.at(3);
  };
  const Vector ratios = {
      slope_variance(Covariance::classical) * spread / (squares / (n - 2)),
      slope_variance(Covariance::hc0) * spread * spread / rows,
      slope_variance(Covariance::hc1) * spread * spread / (rows * n / (n - 2)),
      slope_variance(Covariance::cluster, clusters) * spread * spread /
          (groups * 10 / 9 * (n - 1) / (n - 2)),
  };
  CHECK(gap(ratios, Vector(4, 1.0)) < 1e-9);
}

TEST_CASE("a multinomial fit solves its score equations") {
  Problem problem("poisson");
  for (double& y : problem.y) y = std::min(y, 2.0);
  problem.family = make_family("multinomial", 3);
  const Vector shares = predict(problem.fit(tight()), *problem.family, problem.X());
  REQUIRE(shares.size() == 3 * problem.y.size());
  Vector scores(3 * problem.cols);
  for (Index i = 0; i < problem.rows; ++i)
    for (Index k = 0; k < 3; ++k)
      for (Index j = 0; j < problem.cols; ++j)
        scores[k * problem.cols + j] += problem.x[i * problem.cols + j] *
                                        (shares[3 * i + k] - (problem.y[i] == k)) / problem.rows;
  CHECK(gap(scores, Vector(scores.size())) < 1e-5);
}

TEST_CASE("numerical outcomes are fields of the result") {
  Problem problem("logistic");
  SUBCASE("an aliased column") {
    for (Index i = 0; i < problem.rows; ++i) problem.x[5 * i + 3] = 2 * problem.x[5 * i + 1];
    const Result result = problem.fit(tight());
    CHECK(result.aliased == std::vector<Index>{3});
    CHECK(result.coef[3] == 0.0);
    CHECK(problem.steepness(result) < 1e-5);
  }
  SUBCASE("a column that separates") {
    for (Index i = 0; i < problem.rows; ++i) problem.x[5 * i + 2] = i % 20 == 0 && problem.y[i] > 0;
    const Result result = problem.fit();
    CHECK(result.separated == std::vector<Index>{2});
    CHECK_FALSE(result.converged);
  }
  SUBCASE("too few iterations") {
    Options options;
    options.method = Method::gd;
    options.max_iter = 1;
    CHECK_FALSE(problem.fit(options).converged);
  }
}

TEST_CASE("bad input throws std::invalid_argument") {
  Problem problem("logistic");
  Options options;
  SUBCASE("NaN in X") { problem.x[77] = std::nan(""); }
  SUBCASE("y out of range") { problem.y[5] = 2.0; }
  SUBCASE("y too short") { problem.y.pop_back(); }
  SUBCASE("no y") { problem.y.clear(); }
  SUBCASE("negative weights") { problem.weights.assign(problem.rows, -1.0); }
  SUBCASE("an offset too short") { problem.offset = {1.0}; }
  SUBCASE("a negative penalty") { options.alpha = -1.0; }
  SUBCASE("a start too short") { options.start = Coefficients{{1.0}, {0.0}}; }
  SUBCASE("no clusters") { options.cov = Covariance::cluster; }
  CHECK_THROWS_AS(problem.fit(options), std::invalid_argument);
}
