#include "solve/inference/cluster_meat.hpp"

#include <algorithm>
#include <bitset>

#include "design/numbering.hpp"
#include "errors.hpp"
#include "solve/algebra/square.hpp"

namespace slsfast::detail {
namespace {

constexpr std::size_t kMostWays = 3;

/// Number the combinations of the chosen ways' clusters, for each cell, and return their count.
Index combine(const std::vector<std::vector<Index>>& ways, std::bitset<kMostWays> chosen,
              Index cells, std::vector<std::int32_t>& clusters) {
  clusters.assign(cells, 0);
  std::vector<std::int64_t> keys(cells);
  Index count = 1;
  for (std::size_t way = 0; way < ways.size(); ++way) {
    if (!chosen[way]) continue;
    for (Index cell = 0; cell < cells; ++cell)
      keys[cell] = ways[way][cell] * count + clusters[cell];
    count = static_cast<Index>(number_values(keys.data(), cells, clusters.data()).size());
  }
  return count;
}

} // namespace

void check_cluster_ways(const Options& options, Index cells) {
  const auto& ways = options.cluster_ways;
  if (ways.empty()) return;
  if (options.cov != Covariance::cluster) refuse("cluster_ways is used only with cov='cluster'.");
  if (ways.size() > kMostWays)
    refuse("cluster_ways may have at most ", kMostWays, " ways, not ", ways.size(), ".");
  for (const std::vector<Index>& way : ways) {
    if (static_cast<Index>(way.size()) != cells)
      refuse("Each of cluster_ways needs a cluster for each of the ", cells,
             " numbers in clusters, but one has ", way.size(), ".");
    for (const Index cluster : way)
      if (cluster < 0 || cluster >= cells)
        refuse("cluster_ways must number the clusters from 0 to below ", cells, ", but has ",
               cluster, ".");
  }
}

ClusterMeat::ClusterMeat(const Problem& problem)
    : problem_(problem),
      minus_meat_(materialise(Matrix::Zero(problem.size(), problem.size()), problem.context())) {
  const auto& ways = problem.options.cluster_ways;
  if (ways.empty()) cells_sign_ = 1.0;
  for (unsigned set = 1; set < 1u << ways.size(); ++set) {
    const std::bitset<kMostWays> chosen(set);
    Grouping grouping{chosen.count() % 2 == 1 ? 1.0 : -1.0, {}};
    const Index count = combine(ways, chosen, problem.totals.clusters, grouping.clusters);
    if (count == problem.totals.clusters) {
      cells_sign_ += grouping.sign;
      continue;
    }
    grouping.weights.setZero(count);
    grouping.scores.setZero(problem.size(), count);
    groupings_.push_back(std::move(grouping));
  }
}

void ClusterMeat::add(const Sums& sums) {
  const auto count = static_cast<Index>(sums.totals.size());
  const Eigen::Map<const Matrix> scores(sums.gradient.data(), problem_.size(), count);
  subtract_product(minus_meat_, scores.data(), scores.data(), count, problem_.context());
  cells_with_weight_ += (to_vector(sums.totals).array() > 0.0).count();
  for (Grouping& grouping : groupings_) {
    for (Index cell = 0; cell < count; ++cell) {
      const Index cluster = grouping.clusters[cells_done_ + cell];
      grouping.weights[cluster] += sums.totals[cell];
      grouping.scores.col(cluster) += scores.col(cell);
    }
  }
  cells_done_ += count;
}

Matrix ClusterMeat::finish() {
  Context& context = problem_.context();
  assign(minus_meat_, cells_sign_ * minus_meat_, context);
  Index fewest = cells_with_weight_;
  for (const Grouping& grouping : groupings_) {
    const Matrix with_sign = grouping.sign * grouping.scores;
    subtract_product(minus_meat_, with_sign.data(), grouping.scores.data(), with_sign.cols(),
                     context);
    fewest = std::min<Index>(fewest, (grouping.weights.array() > 0.0).count());
  }
  if (fewest < 2) refuse("Clustered standard errors need at least 2 clusters with weight.");
  const auto groups = static_cast<double>(fewest);
  return materialise(-groups / (groups - 1.0) * minus_meat_, context);
}

} // namespace slsfast::detail
