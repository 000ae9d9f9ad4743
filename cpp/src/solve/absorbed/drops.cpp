#include "solve/absorbed/drops.hpp"

#include <cmath>
#include <memory>

namespace slsfast::detail {
namespace {

/// What is left of one level.
struct Tally {
  bool one_sided() const { return std::abs(sides) == rows; }

  std::int32_t rows = 0;
  std::int32_t sides = 0; ///< The sum of perfect_side over its rows.
  std::int32_t last = -1; ///< The head of the list of its rows.
};

} // namespace

KeptRows::KeptRows(const Inputs& inputs, const Factors& factors, const FamilyTraits& traits,
                   WeightType weight_type)
    : y_(inputs.y.data), factors_(factors), traits_(traits),
      weights_repeat_(weight_type == WeightType::frequency) {
  if (const double* given = inputs.sample_weight.data)
    weights_.assign(given, given + factors.rows());
  else
    weights_.assign(factors.rows(), 1.0);
  drop_levels();
}

void KeptRows::drop_separated(const std::vector<Index>& rows) {
  for (const Index row : rows) weights_[row] = 0.0;
  dropped_.separated += static_cast<Index>(rows.size());
  drop_levels();
}

/// Dropping one level can doom another, in a chain as long as the data. Each level therefore keeps
/// a linked list of its rows, and is looked at again only when it has lost one.
void KeptRows::drop_levels() {
  const Index rows = factors_.rows(), count = factors_.count();
  std::vector<Tally> tallies(factors_.levels());
  const std::unique_ptr<std::int32_t[]> before(new std::int32_t[rows * count]);
  for (Index i = 0; i < rows; ++i) {
    if (!(weights_[i] > 0.0)) continue;
    const int side = perfect_side(traits_, y_[i]);
    for (Index f = 0; f < count; ++f) {
      Tally& tally = tallies[factors_[f].start + factors_[f].codes[i]];
      ++tally.rows;
      tally.sides += side;
      before[i * count + f] = tally.last;
      tally.last = static_cast<std::int32_t>(i);
    }
  }

  struct Level {
    Index factor, place;
  };
  std::vector<Level> doubtful;
  const auto doubt = [&](Index f, Index place) {
    const Tally& tally = tallies[place];
    if (tally.rows == 1 || (tally.rows > 1 && tally.one_sided())) doubtful.push_back({f, place});
  };
  const auto drop_row = [&](Index row) {
    weights_[row] = 0.0;
    for (Index f = 0; f < count; ++f) {
      const Index place = factors_[f].start + factors_[f].codes[row];
      --tallies[place].rows;
      tallies[place].sides -= perfect_side(traits_, y_[row]);
      doubt(f, place);
    }
  };
  for (Index f = 0; f < count; ++f)
    for (Index level = 0; level < factors_[f].levels; ++level) doubt(f, factors_[f].start + level);
  while (!doubtful.empty()) {
    const Level level = doubtful.back();
    doubtful.pop_back();
    const Tally found = tallies[level.place];
    if (found.rows == 0) continue;
    for (Index row = found.last; row >= 0; row = before[row * count + level.factor]) {
      if (!(weights_[row] > 0.0)) continue;
      const bool single = found.rows == 1 && !(weights_repeat_ && weights_[row] >= 2.0);
      if (!single && !found.one_sided()) break;
      ++(single ? dropped_.singletons : dropped_.at_limit);
      drop_row(row);
    }
  }

  occupied_.resize(tallies.size());
  for (std::size_t place = 0; place < tallies.size(); ++place)
    occupied_[place] = tallies[place].rows > 0;
}

} // namespace slsfast::detail
