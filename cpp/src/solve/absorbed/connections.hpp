// How the levels of the factors hang together, which decides how many effects can be told apart.
//
// Two levels are connected if they share a row. Within a connected set of two factors' levels, a
// constant can move from one factor to the other with no change in any row's η.
#pragma once

#include <vector>

#include "solve/absorbed/drops.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

class Connections {
public:
  Connections(const Factors& factors, const KeptRows& kept);

  /// The levels of one factor that have rows.
  Index levels(Index factor) const { return levels_[factor]; }
  /// The number of free effects. It is exact for up to two factors, and an upper bound for more.
  Index rank() const;
  /// Each factor's effects, NaN at a level with no rows. Every factor but the first has 0 at the
  /// first level of each of its connected sets.
  std::vector<std::vector<double>> publish(Vector effects) const;

  /// The connected sets of one factor's levels and those of an earlier one, its partner.
  struct Sets {
    Index partner = 0, count = 0;
    std::vector<std::int32_t> own, partners; ///< Each level's set. Empty if there is only one.
  };

private:
  const Factors& factors_;
  const KeptRows& kept_;
  std::vector<Index> levels_;
  std::vector<Sets> sets_; ///< With the partner that gives the most.
};

/// Whether all the kept rows of each level have the same `cluster(row)`.
template <class Cluster>
bool is_nested(const AbsorbedFactor& factor, const std::vector<double>& weights, Cluster cluster) {
  std::vector<Index> seen(factor.levels, -1);
  for (std::size_t row = 0; row < weights.size(); ++row) {
    if (!(weights[row] > 0.0)) continue;
    Index& known = seen[factor.codes[row]];
    if (known >= 0 && known != cluster(row)) return false;
    known = cluster(row);
  }
  return true;
}

/// The connected sets of two factors, by union-find on the levels of the smaller. `occupied` of
/// those have rows. If `y` is given, rows in which it is 0 connect nothing.
Connections::Sets connect(const AbsorbedFactor& smaller, Index occupied,
                          const AbsorbedFactor& larger, const std::vector<double>& weights,
                          const double* y = nullptr);

} // namespace slsfast::detail
