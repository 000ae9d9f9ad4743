// Threads, cancellation and the build's description of itself.
#include <doctest/doctest.h>

#include <cstdlib>
#include <future>
#include <ostream>
#include <thread>

#include "problem.hpp"

using namespace slsfast;

namespace {

struct Stop {};

Options with_threads(int count) {
  Options options = tight();
  options.n_threads = count;
  return options;
}

} // namespace

TEST_CASE("config describes this build") {
  const Config found = config();
  const char* wanted = std::getenv("SLSFAST_ISA");
  CHECK(found.isa == (wanted ? wanted : found.supported_isas.back()));
  CHECK(found.supported_isas.front() == "baseline");
  CHECK(found.openmp == bool{SLSFAST_HAS_OPENMP});
  CHECK((found.openmp ? found.n_threads >= 1 : found.n_threads == 1));
}

TEST_CASE("the same call gives the same bits, from two threads at once too") {
  const Problem problem("logistic", 50000);
  const auto run = [&] { return problem.fit(with_threads(2)).coef; };
  const Vector expected = run();
  auto other = std::async(std::launch::async, run);
  CHECK(run() == expected);
  CHECK(other.get() == expected);
  for (int count : {1, 3}) CHECK(gap(problem.fit(with_threads(count)).coef, expected) < 1e-6);
}

TEST_CASE("an exception from a family reaches the caller") {
  struct Failing : CanonicalFamily {
    Failing() : CanonicalFamily(FamilyTraits{}) {}
    Cumulant cumulant(double eta) const override {
      if (std::abs(eta) > 1.0) throw Stop();
      return {eta * eta / 2, eta, 1.0, 0.0, 0.0};
    }
  };
  Problem problem("gaussian", 50000);
  problem.family = std::make_shared<Failing>();
  CHECK_THROWS_AS(problem.fit(with_threads(2)), Stop);
}

TEST_CASE("progress is reported on the calling thread, and can cancel a slow fit") {
  struct Slow : CanonicalFamily {
    Slow() : CanonicalFamily(FamilyTraits{}) {}
    Cumulant cumulant(double eta) const override { return {eta * eta / 2, eta, 1.0, 0.0, 0.0}; }
    void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
      std::this_thread::sleep_for(std::chrono::microseconds(10 * rows));
      CanonicalFamily::loss(rows, eta, y, out);
    }
  };
  Problem problem("gaussian", 50000);
  problem.family = std::make_shared<Slow>();
  Options options = with_threads(2);
  std::thread::id reporter;
  options.progress = [&](int, double) {
    reporter = std::this_thread::get_id();
    throw Stop();
  };
  CHECK_THROWS_AS(problem.fit(options), Stop);
  CHECK((reporter == std::this_thread::get_id()));
}
