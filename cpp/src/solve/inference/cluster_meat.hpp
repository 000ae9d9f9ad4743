// The middle of a clustered covariance, in one to three ways.
//
// Passes sum the gradients by cell, which is a combination of one cluster of each way. The meat
// adds Σ ssᵀ over the clusters of each way, subtracts it over those of each pair of ways, and adds
// it over those of all three, so that any two rows that share a cluster count once.
#pragma once

#include <cstdint>
#include <vector>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// Refuse `Options::cluster_ways` unless it describes this many cells.
void check_cluster_ways(const Options& options, Index cells);

class ClusterMeat {
public:
  explicit ClusterMeat(const Problem& problem);

  /// Take the sums of Job::scores for the next cells.
  void add(const Sums& scores);
  /// The meat times G/(G − 1), for the way with the fewest clusters that have weight.
  Matrix finish();

private:
  /// The clusters of some set of ways, each of which holds several cells.
  struct Grouping {
    double sign;
    std::vector<std::int32_t> clusters; ///< Of each cell.
    Vector weights = {};
    Matrix scores = {};
  };

  const Problem& problem_;
  std::vector<Grouping> groupings_;
  /// The signs of the sets whose clusters are the cells themselves, which need not be stored.
  double cells_sign_ = 0.0;
  Index cells_done_ = 0, cells_with_weight_ = 0;
  Matrix minus_meat_;
};

} // namespace slsfast::detail
