// The families' formulas and the reductions, on every instruction set, against plain loops.
#include <doctest/doctest.h>

#include <array>

#include "kernel/dispatch.hpp"
#include "numbers.hpp"
#include "textbook.hpp"

using namespace slsfast::detail;

namespace {

constexpr Index kRows = 27; // whole vectors of every width, and a remainder

/// The four arrays of LossTerms or MeanTerms.
struct Terms : std::array<Vector, 4> {
  explicit Terms(Index rows) { fill(Vector(rows)); }
  template <class View> View view() {
    return {at(0).data(), at(1).data(), at(2).data(), at(3).data()};
  }
};

Terms random_terms() {
  Terms terms(kRows);
  for (unsigned k = 0; k < 4; ++k) terms[k] = normal(kRows, 10 + k);
  for (double& value : terms[3]) value = std::exp(value);
  return terms;
}

struct Formulas {
  Formulas(const Kernels& table, const std::string& name, double value)
      : entry(table.families), parameter(value) {
    while (entry->name && name != entry->name) ++entry;
    REQUIRE(entry->name);
  }

  Terms loss(Vector eta, const Vector& y, double step = 0.0) const {
    for (double& value : eta) value += step;
    Terms out(eta.size());
    entry->loss(parameter, eta.size(), eta.data(), y.data(), out.view<slsfast::LossTerms>());
    return out;
  }
  Terms mean(Vector eta, double step = 0.0) const {
    for (double& value : eta) value += step;
    Terms out(eta.size());
    entry->mean(eta.size(), eta.data(), out.view<slsfast::MeanTerms>());
    return out;
  }

  const FamilyKernels* entry;
  double parameter;
};

constexpr double kStep = 1e-5;

Vector difference(Vector above, const Vector& below) {
  for (std::size_t i = 0; i < above.size(); ++i) above[i] = (above[i] - below[i]) / (2 * kStep);
  return above;
}

template <class Test> void for_each_family(Test test) {
  Vector eta(kRows);
  for (Index i = 0; i < kRows; ++i) eta[i] = -3.0 + 0.18 * i;
  for (const Kernels* table : supported_kernels()) {
    for (const Textbook& family : textbook_families()) {
      INFO(std::string(table->isa), ", ", family.name);
      test(Formulas(*table, family.name, family.parameter), family, eta);
    }
  }
}

} // namespace

TEST_SUITE_BEGIN("kernels");

TEST_CASE("each mean is the textbook's, and its derivatives match finite differences") {
  for_each_family([](const Formulas& formulas, const Textbook& family, const Vector& eta) {
    Vector expected;
    for (double value : eta) expected.push_back(family.mean(value));
    const Terms at = formulas.mean(eta);
    const Terms above = formulas.mean(eta, kStep), below = formulas.mean(eta, -kStep);
    CHECK(gap(at[0], expected) < 1e-14);
    for (int k = 1; k < 4; ++k) CHECK(gap(at[k], difference(above[k - 1], below[k - 1])) < 1e-8);
  });
}

TEST_CASE("each loss has the textbook's gradient, and derivatives that match finite differences") {
  for_each_family([](const Formulas& formulas, const Textbook& family, const Vector& eta) {
    Vector y, expected;
    for (Index i = 0; i < kRows; ++i) {
      y.push_back(family.binary ? (i % 3) / 2.0 : i % 5 + (family.name == "gamma"));
      expected.push_back(family.gradient(eta[i], y[i]));
    }
    const Terms at = formulas.loss(eta, y);
    const Terms above = formulas.loss(eta, y, kStep), below = formulas.loss(eta, y, -kStep);
    CHECK(gap(at[1], expected) < 1e-8);
    for (int k = 1; k < 3; ++k) CHECK(gap(at[k], difference(above[k - 1], below[k - 1])) < 1e-8);
  });
}

TEST_CASE("at y equal to the mean the loss is 0 and the curvature is the information") {
  for_each_family([](const Formulas& formulas, const Textbook&, const Vector& eta) {
    const Terms at = formulas.loss(eta, formulas.mean(eta)[0]);
    CHECK(gap(at[0], Vector(kRows)) < 1e-13);
    CHECK(gap(at[2], at[3]) < 1e-12);
  });
}

TEST_CASE("binary losses keep their relative accuracy in both tails") {
  const Vector eta = {-35, -20, -8, 8, 20, 35}, ones(eta.size(), 1.0);
  for (const Kernels* table : supported_kernels()) {
    INFO(std::string(table->isa));
    Vector logistic = Formulas(*table, "logistic", 0).loss(eta, ones)[0];
    Vector probit = Formulas(*table, "probit", 0).loss(eta, ones)[0];
    for (std::size_t i = 0; i < eta.size(); ++i) {
      const double tail = std::erfc(std::abs(eta[i]) / std::sqrt(2)) / 2;
      logistic[i] /= std::log1p(std::exp(-eta[i]));
      probit[i] /= eta[i] < 0 ? -std::log(tail) : -std::log1p(-tail);
    }
    CHECK(gap(logistic, ones) < 1e-14);
    CHECK(gap(probit, ones) < 1e-12);
  }
}

TEST_CASE("softmax") {
  constexpr int classes = 4;
  const Vector eta = normal((classes - 1) * kRows, 1, 3.0);
  Vector y(kRows), probability(classes * kRows, 1.0), value(kRows), gradient(eta.size());
  for (Index i = 0; i < kRows; ++i) {
    double total = 1.0;
    for (int k = 1; k < classes; ++k)
      total += probability[k * kRows + i] = std::exp(eta[(k - 1) * kRows + i]);
    for (int k = 0; k < classes; ++k) probability[k * kRows + i] /= total;
    y[i] = i % classes;
    value[i] = -std::log(probability[i % classes * kRows + i]);
    for (int k = 1; k < classes; ++k)
      gradient[(k - 1) * kRows + i] = probability[k * kRows + i] - (y[i] == k);
  }
  for (const Kernels* table : supported_kernels()) {
    INFO(std::string(table->isa));
    Vector shares(probability.size()), alone = shares, losses(kRows), slopes(eta.size());
    table->softmax(kRows, classes, eta.data(), y.data(), shares.data(), losses.data(),
                   slopes.data());
    table->softmax(kRows, classes, eta.data(), nullptr, alone.data(), nullptr, nullptr);
    CHECK(gap(shares, probability) < 1e-14);
    CHECK(gap(losses, value) < 1e-14);
    CHECK(gap(slopes, gradient) < 1e-14);
    CHECK(alone == shares);
  }
}

TEST_CASE("weighted sums leave out a row without weight, even if it overflowed") {
  for (bool weighted : {false, true}) {
    Terms terms = random_terms();
    Vector w(kRows, 1.0);
    if (weighted) {
      for (Index i = 0; i < kRows; ++i) w[i] = i % 4 * 0.5;
      for (Vector& term : terms) term[4] = std::numeric_limits<double>::infinity();
    }
    const double* weights = weighted ? w.data() : nullptr;
    const Vector t = normal(kRows, 2);
    Vector sums(4), moments(12, 1.0);
    Terms scaled(kRows);
    for (Index i = 0; i < kRows; ++i) {
      if (w[i] == 0.0) continue;
      sums[0] += w[i] * terms[0][i];
      sums[1] += w[i] * terms[1][i] * terms[1][i] / terms[3][i];
      sums[2] += w[i] * terms[1][i];
      sums[3] += w[i] * terms[2][i];
      for (int k = 0; k < 4; ++k) scaled[k][i] = w[i] * terms[k][i];
      for (int k = 0; k < 12; ++k) moments[k] += scaled[k / 3][i] * std::pow(t[i], k % 3);
    }
    for (const Kernels* table : supported_kernels()) {
      INFO(std::string(table->isa), ", weighted ", weighted);
      Terms copy = terms;
      Vector added(12, 1.0);
      table->add_moments(kRows, weights, t.data(), copy.view<slsfast::MeanTerms>(), added.data());
      CHECK(gap(added, moments) < 1e-13);
      const LossSums got = table->weigh(kRows, weights, copy.view<slsfast::LossTerms>());
      CHECK(gap({got.loss, got.pearson, got.gradient, got.curvature}, sums) < 1e-13);
      for (int k = 1; k < 4; ++k) CHECK(copy[k] == scaled[k]);
    }
  }
}

TEST_CASE("a summary counts rows with weight, and values outside the bounds in any row") {
  const Vector x = {2, 1, 7, 3, 1, 0.5, 1, 2, std::nan(""), 4, 1};
  const Vector w = {1, 2, 0, 1, 1, 2, 1, 1, 0, 1, 3};
  const auto listed = [](const Summary& s) {
    return Vector{s.count, s.weight, s.sum, s.least, s.largest, s.outside};
  };
  for (const Kernels* table : supported_kernels()) {
    INFO(std::string(table->isa));
    const Summary weighted = table->summarize(11, x.data(), w.data(), 1.0, 5.0);
    const Summary plain = table->summarize(7, x.data(), nullptr, 0.5, 7.0);
    CHECK(listed(weighted) == Vector{9, 13, 19, 0.5, 4, 3});
    CHECK(listed(plain) == Vector{7, 7, 15.5, 0.5, 7, 0});
    CHECK(plain.not_binary == 4);
  }
}

TEST_CASE("exponentials are accurate over the whole range") {
  for (const Kernels* table : supported_kernels()) {
    INFO(std::string(table->isa));
    Vector x(kRows), ratios(kRows);
    for (Index i = 0; i < kRows; ++i) x[i] = -700.0 + 53.7 * i;
    table->exponentiate(kRows, x.data(), ratios.data());
    for (Index i = 0; i < kRows; ++i) ratios[i] /= std::exp(x[i]);
    CHECK(gap(ratios, Vector(kRows, 1.0)) < 1e-15);
  }
}

TEST_CASE("exponentials overflow, underflow and keep NaN as the library's do") {
  const Vector x = {709.7, 709.8, 1e300, HUGE_VAL, -709.0, -730.0, -746.0, -HUGE_VAL, std::nan("")};
  for (const Kernels* table : supported_kernels()) {
    Vector got(x.size());
    table->exponentiate(x.size(), x.data(), got.data());
    for (std::size_t i = 0; i + 1 < x.size(); ++i) {
      INFO(std::string(table->isa), ", ", x[i]);
      const double expected = std::exp(x[i]);
      CHECK((got[i] == expected || std::abs(got[i] / expected - 1) < 1e-15));
    }
    CHECK(std::isnan(got.back()));
  }
}

TEST_CASE("logarithms are accurate from the subnormal numbers up") {
  Vector y = {0.74, 0.75, 1.0 - 1e-16, 1.0, 1.49, 1.5, 2.0, 1.7e308};
  for (double value = 3e-323; value < 1e300; value *= 7.3e5) y.push_back(value);
  Vector eta, expected; // through the gamma loss, which is y·e^−η − 1 + η − log y
  for (double value : y) {
    eta.push_back(std::max(std::log(value), 0.0) + 1.0);
    expected.push_back((value * std::exp(-eta.back()) - 1.0) - (std::log(value) - eta.back()));
  }
  for (const Kernels* table : supported_kernels()) {
    INFO(std::string(table->isa));
    const Vector got = Formulas(*table, "gamma", 0).loss(eta, y)[0];
    for (std::size_t i = 0; i < y.size(); ++i) // a few units in the logarithm's last place
      CHECK(std::abs(got[i] - expected[i]) < 5e-16 * (2 + std::abs(std::log(y[i]))));
  }
}

TEST_SUITE_END();
