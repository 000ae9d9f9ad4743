// Where the entries of some rows of a very wide matrix lie, sorted into tiles. The coefficients of
// one tile stay in cache, whereas a row's own entries would each wait for memory. The layout is
// close to that of Buluç, Fineman, Frigo, Gilbert and Leiserson, "Parallel sparse matrix-vector and
// matrix-transpose-vector multiplication using compressed sparse blocks".
#pragma once

#include <cstdint>
#include <vector>

#include "memory.hpp"

namespace slsfast::detail {

class Tiles {
public:
  /// A tile's rows are numbered in 16 bits. Its coefficients take 256 kB, half of a small L2 cache.
  static constexpr Index kBandRows = 1 << 16, kTileCols = 1 << 15;

  explicit Tiles(Index cols) : open_((cols + kTileCols - 1) / kTileCols), strips_(open_.size()) {}

  /// Add an entry to the open band. `row` counts from the band's first.
  void put(Index row, Index column, double value) {
    Tile& tile = open_[static_cast<std::size_t>(column) / kTileCols];
    const Place place{static_cast<std::uint16_t>(row),
                      static_cast<std::uint16_t>(static_cast<std::size_t>(column) % kTileCols)};
    if (value == 1.0) return tile.ones.push_back(place);
    tile.others.push_back(place);
    tile.values.push_back(value);
  }
  /// Close the band, which begins at `first_row`. Returns the bytes that it takes.
  double end_band(Index first_row);
  /// There are no more bands.
  void close() { open_ = {}; }

  /// eta += X·coef
  void multiply(const double* coef, double* eta, const Poll& poll) const;
  /// sums += Xᵀr
  void add_transposed(const double* r, double* sums, const Poll& poll) const;

private:
  struct Place {
    std::uint16_t row, column;
  };
  /// Most entries of such matrices are 1, and those need no value.
  struct Tile {
    Index first_row = 0;
    std::vector<Place> ones, others;
    std::vector<double> values; // of the others
  };

  template <class Visit> void for_each(const Poll& poll, Visit visit) const;

  std::vector<Tile> open_;
  std::vector<std::vector<Tile>> strips_; // for each run of kTileCols columns, its tiles
};

} // namespace slsfast::detail
