#include "solve/absorbed/drops.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solve/absorbed/groups.hpp"

namespace slsfast::detail {
namespace {

/// What is left of one level.
struct Tally {
  bool one_sided() const { return std::abs(sides) == rows; }

  std::int32_t rows = 0;
  std::int32_t sides = 0; ///< The sum of perfect_side over its rows.
  std::int32_t last = -1; ///< The head of the list of its rows.
};

/// Stands for the side of a row that has no weight.
constexpr std::int8_t kAbsent = 2;

void find_sides(FamilyTraits traits, const double* y, const double* weights, Index rows,
                std::int8_t* sides) {
  for (Index i = 0; i < rows; ++i)
    sides[i] = weights[i] > 0.0 ? static_cast<std::int8_t>(perfect_side(traits, y[i])) : kAbsent;
}

/// Tally one factor's levels, and link each row to the one before it in its level.
void list_rows(AbsorbedFactor factor, const Unset<std::int8_t>& sides, Tally* tallies,
               std::int32_t* before) {
  const auto rows = static_cast<std::int32_t>(sides.size());
  for (std::int32_t row = 0; row < rows; ++row) {
    if (sides[row] == kAbsent) continue;
    Tally& tally = tallies[factor.codes[row]];
    ++tally.rows;
    tally.sides += sides[row];
    before[row] = std::exchange(tally.last, row);
  }
}

} // namespace

KeptRows::KeptRows(const Table& table, const Factors& factors, WeightType weight_type)
    : context_(table.context()), y_(table.inputs().y.data), factors_(factors),
      traits_(table.family().traits()), weights_repeat_(weight_type == WeightType::frequency) {
  weights_.reserve(factors.rows());
  prefer_huge_pages(weights_.data(), factors.rows() * sizeof(double));
  if (const double* given = table.inputs().sample_weight.data)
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
  Unset<std::int8_t> sides = unset<std::int8_t>(rows);
  context_.for_runs(rows, kSweep, [&](Index first, Index run) {
    find_sides(traits_, y_ + first, weights_.data() + first, run, sides.data() + first);
  });
  Unset<std::int32_t> before = unset<std::int32_t>(rows * count);
  const int parts = static_cast<int>(std::min<Index>(count, threads_for(rows, 0, context_)));
  context_.run(parts, [&](int part) {
    for (Index f = part; f < count; f += parts)
      list_rows(factors_[f], sides, tallies.data() + factors_[f].start, before.data() + f * rows);
  });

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
      tallies[place].sides -= sides[row];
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
    for (Index row = found.last; row >= 0; row = before[level.factor * rows + row]) {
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
