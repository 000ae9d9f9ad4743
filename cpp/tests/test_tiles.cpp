// Products from tiles, against sums over the same entries.
#include <vector>

#include <doctest/doctest.h>

#include "design/tiles.hpp"
#include "random.hpp"

using namespace slsfast::detail;
using slsfast::Index;

TEST_CASE("tiles multiply as their entries do, across bands and strips") {
  const Index rows = Tiles::kBandRows + 9, cols = 3 * Tiles::kTileCols + 5;
  Random random(1);
  std::vector<double> coef(cols), r(rows), eta(rows), sums(cols);
  for (std::vector<double>* values : {&coef, &r})
    for (double& value : *values) value = static_cast<double>(random.below(9));

  Tiles tiles(cols);
  std::vector<double> expected_eta(rows), expected_sums(cols);
  double bytes = 0.0, least_bytes = 0.0;
  for (Index i = 0; i < rows; ++i) {
    if (i == Tiles::kBandRows) bytes += tiles.end_band(0);
    for (const Index j : {random.below(Tiles::kTileCols), cols - 1 - random.below(6)}) {
      const double value = random.below(4) == 0 ? -2.5 : 1.0; // every sum is exact
      tiles.put(i % Tiles::kBandRows, j, value);
      expected_eta[i] += value * coef[j];
      expected_sums[j] += value * r[i];
      least_bytes += value == 1.0 ? 4 : 12;
    }
  }
  bytes += tiles.end_band(Tiles::kBandRows);
  tiles.close();

  tiles.multiply(coef.data(), eta.data(), [] {});
  tiles.add_transposed(r.data(), sums.data(), [] {});
  CHECK(eta == expected_eta);
  CHECK(sums == expected_sums);
  CHECK(bytes == doctest::Approx(least_bytes).epsilon(0.01));
}
