// Every pair of a variance and a link against finite differences, and the negative binomial's size
// against sums that are exact for counts.
#include <doctest/doctest.h>

#include <stdexcept>
#include <string>

#include "family/size.hpp"
#include "numbers.hpp"
#include "slsfast/family.hpp"

using slsfast::Family;
using slsfast::make_family;

namespace {

Vector loss_at(const Family& family, double eta, double y) {
  Vector out(4);
  family.loss(1, &eta, &y, {&out[0], &out[1], &out[2], &out[3]});
  return out;
}

Vector mean_at(const Family& family, double eta) {
  Vector out(4);
  family.mean(1, &eta, {&out[0], &out[1], &out[2], &out[3]});
  return out;
}

/// Each of the first `count` terms has the next one as its derivative.
template <class Terms> void check_slopes(Terms terms, double eta, int count) {
  constexpr double step = 1e-6;
  const Vector here = terms(eta), above = terms(eta + step), below = terms(eta - step);
  for (int k = 0; k < count; ++k)
    CHECK(gap({(above[k] - below[k]) / (2 * step)}, {here[k + 1]}) < 1e-7);
}

void check_pair(const Family& family, double eta, double y) {
  check_slopes([&](double at) { return loss_at(family, at, y); }, eta, 2);
  check_slopes([&](double at) { return mean_at(family, at); }, eta, 3);
  const Vector mean = mean_at(family, eta), perfect = loss_at(family, eta, mean[0]);
  CHECK(gap(perfect, {0.0, 0.0, perfect[3], loss_at(family, eta, y)[3]}) < 1e-13);
  CHECK(family.traits().decreasing == (mean[1] < 0.0));
  const double back = family.link(mean[0]);
  if (!family.traits().convex && !family.traits().log_link) CHECK(gap({back}, {eta}) < 1e-14);
}

/// The textbook score in extended precision, where ψ(y + s) − ψ(s) is a finite sum.
double exact_size_score(int y, long double mean, long double a) {
  long double sum = 0.0L;
  for (int j = 0; j < y; ++j) sum += j / (1.0L + a * j);
  return static_cast<double>(sum + std::log1p(a * mean) / (a * a) -
                             (y + 1.0L / a) * mean / (1.0L + a * mean));
}

} // namespace

TEST_CASE("every pair of a variance and a link has consistent derivatives") {
  const std::pair<const char*, double> amounts[] = {{"gaussian", 0},  {"poisson", 0},
                                                    {"gamma", 0},     {"inverse_gaussian", 0},
                                                    {"tweedie", 1.4}, {"negative_binomial", 2.5}};
  for (const std::string link : {"identity", "log", "inverse", "sqrt", "inverse_squared"})
    for (const auto& amount : amounts) {
      INFO(std::string(amount.first), " ", link);
      for (const double eta : {0.4, 1.7})
        check_pair(*make_family(amount.first, amount.second, link), eta, 2.0);
    }
  for (const std::string link :
       {"logit", "probit", "cloglog", "loglog", "cauchit", "log", "identity"})
    for (const double y : {0.0, 0.3, 1.0}) {
      INFO(link);
      for (const double eta : {0.2, 0.8})
        check_pair(*make_family("binomial", 0, link), link == "log" ? -eta : eta, y);
    }
}

TEST_CASE("the loss is infinite where the link leaves the range of the mean") {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  CHECK(loss_at(*make_family("poisson", 0, "identity"), -0.1, 0.0)[0] == infinity);
  CHECK(loss_at(*make_family("poisson", 0, "sqrt"), -0.1, 1.0)[0] == infinity);
  CHECK(loss_at(*make_family("gamma", 0, "inverse"), 0.0, 1.0)[0] == infinity);
  CHECK(loss_at(*make_family("binomial", 0, "log"), 0.1, 1.0)[0] == infinity);
  CHECK(loss_at(*make_family("binomial", 0, "identity"), 1.1, 1.0)[0] == infinity);
  CHECK(loss_at(*make_family("binomial", 0, "log"), -800.0, 0.0) == Vector(4));
  CHECK(make_family("binomial", 0, "cauchit")->traits().domain.lower == -infinity);
}

TEST_CASE("a link that a family does not take is refused") {
  CHECK_THROWS_AS(make_family("poisson", 0, "logit"), std::invalid_argument);
  CHECK_THROWS_AS(make_family("logistic", 0, "probit"), std::invalid_argument);
  CHECK_THROWS_AS(make_family("squared_hinge", 0, "log"), std::invalid_argument);
}

TEST_CASE("the squared hinge is flat beyond the margin") {
  const auto hinge = make_family("squared_hinge");
  CHECK(loss_at(*hinge, 1.5, 1.0) == Vector(4));
  CHECK(loss_at(*hinge, 0.5, 1.0) == Vector{0.25, -1.0, 2.0, 2.0});
  CHECK(loss_at(*hinge, 1.5, 0.0) == Vector{6.25, 5.0, 2.0, 2.0});
}

TEST_CASE("the size's score is accurate from Poisson's model to tiny sizes") {
  using slsfast::detail::size_score;
  for (const int y : {0, 1, 5, 12, 13, 400})
    for (const double mean : {0.01, 3.0, 350.0}) {
      for (const double a : {1e-3, 0.05, 0.0833, 0.0834, 1.0, 50.0})
        CHECK(gap({size_score(y, mean, a)}, {exact_size_score(y, mean, a)}) < 1e-10);
      for (const double a : {0.0, 1e-18})
        CHECK(gap({size_score(y, mean, a)}, {((y - mean) * (y - mean) - y) / 2}) < 1e-13);
    }
}

TEST_CASE("the size's score is the slope of the likelihood, for any y") {
  const auto likelihood = [](double y, double a) {
    const auto family = make_family("negative_binomial", 1.0 / a);
    return family->saturated(y) - loss_at(*family, 1.0, y)[0];
  };
  for (const double y : {0.3, 7.5, 40.2})
    for (const double a : {0.02, 0.7}) {
      const double slope = (likelihood(y, a + 1e-6) - likelihood(y, a - 1e-6)) / 2e-6;
      CHECK(gap({slsfast::detail::size_score(y, std::exp(1.0), a)}, {slope}) < 1e-7);
    }
}

TEST_CASE("the negative binomial's likelihood tends to Poisson's") {
  const auto poisson = make_family("poisson");
  for (const double size : {1e15, 1e40, 1e300, std::numeric_limits<double>::infinity()})
    for (const double y : {0.0, 1.0, 30.0}) {
      const auto family = make_family("negative_binomial", size);
      CHECK(gap({family->saturated(y)}, {y * std::log(y + (y == 0)) - y - std::lgamma(y + 1)}) <
            1e-13);
      CHECK(gap(loss_at(*family, 1.0, y), loss_at(*poisson, 1.0, y)) < 1e-12);
    }
}
