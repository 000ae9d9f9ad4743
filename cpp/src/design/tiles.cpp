#include "design/tiles.hpp"

namespace slsfast::detail {
namespace {

/// Visits each index below `count`, in four runs side by side. Neighbouring entries often share a
/// row, and each sum would otherwise wait for the one before it.
template <class Visit> void in_four_runs(std::size_t count, Visit visit) {
  const std::size_t run = count / 4;
  for (std::size_t at = 0; at < run; ++at)
    for (std::size_t k = 0; k < 4; ++k) visit(at + k * run);
  for (std::size_t at = 4 * run; at < count; ++at) visit(at);
}

} // namespace

double Tiles::end_band(Index first_row) {
  std::size_t bytes = 0;
  for (std::size_t strip = 0; strip < open_.size(); ++strip) {
    Tile& tile = open_[strip];
    if (tile.ones.empty() && tile.others.empty()) continue;
    tile.first_row = first_row;
    strips_[strip].push_back(tile); // a copy has no spare room
    bytes += sizeof(Tile) + (tile.ones.size() + tile.others.size()) * sizeof(Place) +
             tile.values.size() * sizeof(double);
    tile.ones.clear();
    tile.others.clear();
    tile.values.clear();
  }
  return static_cast<double>(bytes);
}

/// Calls `visit(row, column, value)` for each entry.
template <class Visit> void Tiles::for_each(const Poll& poll, Visit visit) const {
  for (std::size_t strip = 0; strip < strips_.size(); ++strip) {
    const Index left = static_cast<Index>(strip) * kTileCols;
    for (const Tile& tile : strips_[strip]) {
      const Index top = tile.first_row;
      const Place *ones = tile.ones.data(), *others = tile.others.data();
      const double* values = tile.values.data();
      in_four_runs(tile.ones.size(),
                   [=](std::size_t at) { visit(top + ones[at].row, left + ones[at].column, 1.0); });
      in_four_runs(tile.others.size(), [=](std::size_t at) {
        visit(top + others[at].row, left + others[at].column, values[at]);
      });
      poll();
    }
  }
}

void Tiles::multiply(const double* coef, double* eta, const Poll& poll) const {
  for_each(poll, [=](Index i, Index j, double value) { eta[i] += value * coef[j]; });
}

void Tiles::add_transposed(const double* r, double* sums, const Poll& poll) const {
  for_each(poll, [=](Index i, Index j, double value) { sums[j] += value * r[i]; });
}

} // namespace slsfast::detail
