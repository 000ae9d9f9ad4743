// Absorbed factors through the public API, against the same model with dummies.
#include <doctest/doctest.h>

#include <cmath>
#include <cstdint>

#include "design/numbering.hpp"
#include "problem.hpp"

using namespace slsfast;

namespace {

/// One column and two factors, in which no row is dropped.
struct Panel {
  Panel() {
    for (Index i = 0; i < rows; ++i) {
      people.push_back(static_cast<std::int32_t>(i / 8));
      years.push_back(static_cast<std::int32_t>(i * i % 7 % 3));
      y.push_back(static_cast<double>((i * 7 + i / 5) % 4 + (x[i] > 0.0)));
      dummies.push_back(x[i]);
      for (int person = 0; person < 20; ++person) dummies.push_back(people[i] == person);
      for (int year = 1; year < 3; ++year) dummies.push_back(years[i] == year);
    }
  }
  MatrixView X() const { return {x.data(), rows, 1}; }
  Observations observations() const { return {y, {}, {}, {}, {people, years}}; }

  Index rows = 160;
  std::vector<double> x = normal(rows, 11, 1.0), y, dummies;
  std::vector<std::int32_t> people, years;
};

} // namespace

TEST_CASE("absorbed factors give the fit with dummies") {
  const Panel panel;
  const auto poisson = make_family("poisson");
  Options options;
  options.cov = Covariance::hc1;
  const Result absorbed = fit(panel.X(), panel.observations(), *poisson, options);
  options.fit_intercept = false;
  const MatrixView dummies(panel.dummies.data(), panel.rows, 23);
  const Result expected = fit(dummies, {panel.y}, *poisson, options);

  CHECK(absorbed.converged);
  CHECK(absorbed.n_effects == 22);
  std::vector<double> all = absorbed.coef;
  all.insert(all.end(), absorbed.effects[0].begin(), absorbed.effects[0].end());
  all.insert(all.end(), absorbed.effects[1].begin() + 1, absorbed.effects[1].end());
  CHECK(gap(all, expected.coef) < 1e-7);
  CHECK(absorbed.cov[3] == doctest::Approx(expected.cov[25]).epsilon(1e-6).scale(0.0));
  CHECK(check(absorbed, *poisson, panel.X(), panel.observations()) < 1e-4);
  CHECK(
      gap(predict(absorbed, *poisson, panel.X(), {}, Prediction::mean, {panel.people, panel.years}),
          predict(expected, *poisson, dummies)) < 1e-6);
}

TEST_CASE("rows that a level predicts perfectly are dropped") {
  Panel panel;
  panel.people[0] = 21;
  std::fill_n(panel.y.begin() + 8, 8, 0.0);
  const Result result = fit(panel.X(), panel.observations(), *make_family("poisson"));
  CHECK(result.dropped.singletons == 1);
  CHECK(result.dropped.at_limit == 8);
  CHECK(result.n_obs == 151);
  for (const int level : {1, 20, 21}) CHECK(std::isnan(result.effects[0][level]));
}

TEST_CASE("bad codes, and effects without codes, are refused") {
  Panel panel;
  const auto poisson = make_family("poisson");
  const Result model = fit(panel.X(), panel.observations(), *poisson);
  CHECK_THROWS_AS(predict(model, *poisson, panel.X()), std::invalid_argument);
  CHECK_THROWS_AS(convert(model, *poisson, panel.X(), *make_family("gamma")),
                  std::invalid_argument);
  panel.years[3] = 3;
  CHECK_THROWS_AS(check(model, *poisson, panel.X(), panel.observations()), std::invalid_argument);
  panel.years[3] = -1;
  CHECK_THROWS_AS(fit(panel.X(), panel.observations(), *poisson), std::invalid_argument);
  panel.years.resize(3);
  CHECK_THROWS_AS(fit(panel.X(), panel.observations(), *poisson), std::invalid_argument);
}

TEST_CASE("identifiers are numbered in increasing order, however far apart") {
  for (const std::int64_t spacing : {std::int64_t{1}, std::int64_t{1} << 52}) {
    std::vector<std::int64_t> values;
    for (std::int64_t i = 0; i < 9000; ++i) values.push_back((i * 1237 % 3001 - 1500) * spacing);
    std::vector<std::int32_t> codes(values.size());
    const auto distinct = detail::number_values(values.data(), 9000, codes.data());
    REQUIRE(distinct.size() == 3001);
    CHECK(std::is_sorted(distinct.begin(), distinct.end()));
    for (std::size_t i = 0; i < values.size(); ++i) REQUIRE(distinct[codes[i]] == values[i]);
  }
}
