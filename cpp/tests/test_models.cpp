// Predicting, converting, and families of one's own.
#include <doctest/doctest.h>

#include "problem.hpp"

using namespace slsfast;

TEST_CASE("predictions match a plain loop") {
  for (const Textbook& family : textbook_families()) {
    INFO(family.name);
    Problem problem(family.name, 301);
    problem.offset = normal(problem.rows, 4, 0.2);
    Vector links, means;
    for (Index i = 0; i < problem.rows; ++i) {
      links.push_back(problem.eta(problem.truth, i));
      means.push_back(family.mean(links.back()));
    }
    const auto predicted = [&](Prediction kind) {
      return predict(problem.truth, *problem.family, problem.X(), problem.offset, kind);
    };
    CHECK(gap(predicted(Prediction::link), links) < 1e-13);
    CHECK(gap(predicted(Prediction::mean), means) < 1e-13);
  }
}

TEST_CASE("a converted model is close to a fresh fit") {
  const Problem problem("logistic", 20000);
  const auto boosting = make_family("boosting");
  const Result converted = convert(problem.fit(), *problem.family, problem.X(), *boosting);
  const Result fresh = fit(problem.X(), {problem.y}, *boosting);
  CHECK(converted.scale.value() > 1.01);
  CHECK(gap(converted.coef, fresh.coef) < 0.002);
  CHECK_FALSE(converted.deviance);
}

TEST_CASE("a model of the wrong size is refused") {
  const Problem problem("logistic", 50);
  const Family& family = *problem.family;
  for (const Coefficients& model : {Coefficients{{1.0}, {0.0}}, Coefficients{Vector(5), {0, 0}}}) {
    CHECK_THROWS_AS(predict(model, family, problem.X()), std::invalid_argument);
    CHECK_THROWS_AS(convert(model, family, problem.X(), family), std::invalid_argument);
  }
}

TEST_CASE("an unknown family or parameter is refused") {
  CHECK_THROWS_AS(make_family("cauchy"), std::invalid_argument);
  CHECK_THROWS_AS(make_family("tweedie", 0.5), std::invalid_argument);
  CHECK_THROWS_AS(make_family("poisson", 2.0), std::invalid_argument);
}

namespace {

struct Exponential : CanonicalFamily {
  explicit Exponential(const FamilyTraits& traits = {}) : CanonicalFamily(traits) {}
  Cumulant cumulant(double eta) const override {
    const double mu = std::exp(eta);
    return {mu, mu, mu, mu, mu};
  }
};

} // namespace

TEST_CASE("a family of one's own cannot pass for the multinomial") {
  FamilyTraits named, several;
  named.name = "multinomial";
  several.predictors = 2;
  CHECK_THROWS_AS(Exponential{named}, std::invalid_argument);
  CHECK_THROWS_AS(Exponential{several}, std::invalid_argument);
}

TEST_CASE("a family defined by its cumulant, with default traits, reaches a zero gradient") {
  Problem problem("poisson");
  problem.family = std::make_shared<Exponential>();
  const Result result = problem.fit(tight());
  CHECK(result.converged);
  CHECK(problem.steepness(result) < 1e-5);
}
