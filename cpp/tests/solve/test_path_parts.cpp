// The model between two anchors of a path, and the dealing of folds.
#include <algorithm>
#include <vector>

#include <doctest/doctest.h>

#include "solve/path/chord.hpp"
#include "solve/path/folds.hpp"

using namespace slsfast::detail;

namespace {

/// The loss x⁴/4 + y²/2, whose gradient is cubic along x and linear across it.
Anchor quartic(double x, double y) {
  Anchor anchor;
  anchor.coef = Eigen::Vector2d(x, y);
  anchor.gradient = Eigen::Vector2d(x * x * x, y);
  anchor.hessian = Eigen::Vector2d(3 * x * x, 1.0).asDiagonal();
  return anchor;
}

} // namespace

TEST_CASE("a chord is exact for a gradient that is cubic along it and linear across it") {
  const Anchor from = quartic(1.0, 0.5), to = quartic(2.0, 0.5), between = quartic(1.25, -3.0);
  const Chord chord(from, to);
  CHECK((chord.gradient(between.coef) - between.gradient).norm() < 1e-14);
  CHECK(chord.hessian(between.coef)(0, 0) == doctest::Approx(0.75 * 3 + 0.25 * 12));
}

TEST_CASE("a chord of no length is its anchor's quadratic model") {
  const Anchor only = quartic(1.0, 0.0);
  const Vector gradient = Chord(only, only).gradient(Eigen::Vector2d(1.5, 2.0));
  CHECK(gradient[0] == doctest::Approx(2.5));
  CHECK(gradient[1] == doctest::Approx(2.0));
}

TEST_CASE("the two rows of a rare stratum never share a fold") {
  std::vector<std::int32_t> strata(11, 0);
  strata[2] = strata[9] = 1;
  for (std::uint64_t seed = 0; seed < 50; ++seed) {
    const std::vector<std::int32_t> folds = deal_folds(strata.data(), 11, 2, seed);
    CHECK(folds[2] != folds[9]);
    const auto first = std::count(folds.begin(), folds.end(), 0);
    CHECK((first == 5 || first == 6));
  }
}
