#include "solve/wide/head.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

/// Factoring the head may take about as long as this many multiplications for each entry of X,
/// which is a share of a pass. A larger head saves few iterations, and its sums leave the cache.
constexpr double kHeadWork = 10;
/// With kinks the head is solved again in every iteration, so it has to be smaller.
constexpr double kKinkedHeadWork = 3;
constexpr double kSmallestHead = 256, kLargestHead = 2048;

Index head_columns(const Problem& problem, double entries) {
  const double work = (problem.penalty.kinks.any() ? kKinkedHeadWork : kHeadWork) * entries *
                      (problem.data.dear() ? 20 : 1);
  const double coefficients = std::clamp(std::cbrt(3 * work), kSmallestHead, kLargestHead);
  return std::max<Index>(1, static_cast<Index>(coefficients) / problem.blocks);
}

} // namespace

std::vector<Index> Head::coefficients(Index blocks) const {
  std::vector<Index> indices;
  const auto cols = static_cast<Index>(places.size());
  for (Index at = 0; at < blocks * (cols + 1); at += cols + 1) {
    indices.push_back(at);
    for (Index j = 0; j < cols; ++j)
      if (places[j] >= 0) indices.push_back(at + 1 + j);
  }
  return indices;
}

Head choose_head(Problem& problem) {
  std::vector<Sums> sums = problem.run({{Job::totals}, {Job::squares}, {Job::nonzeros}});
  problem.accept(Totals(sums[0]));
  Geometry& geometry = problem.geometry;
  geometry = {to_vector(sums[1].gradient),
              to_vector(sums[1].diagonal),
              {},
              problem.totals.weight,
              problem.totals.least_weight};
  if (!geometry.squares.allFinite())
    refuse("X has values so large that their products overflow. Rescale them.");

  std::vector<double>& counts = sums[2].totals;
  const double entries = std::accumulate(counts.begin(), counts.end(), 0.0);
  // A group cannot be split between the head and the rest, so it counts as its average column.
  const std::vector<Group>& groups = problem.penalty.kinks.groups;
  for (const Group& group : groups) {
    double mean = 0.0;
    for (const Index j : group.members)
      mean += counts[j - 1] / static_cast<double>(group.members.size());
    for (const Index j : group.members) counts[j - 1] = mean;
  }
  const Fixed exempt = problem.never_aliased();
  const Index free = std::count(exempt.begin() + 1, exempt.end(), false);
  if (free * problem.blocks > kMostFreeCoefficients)
    refuse("penalty_weights leaves ", free * problem.blocks,
           " coefficients free, but in a model this wide the limit is ", kMostFreeCoefficients,
           ".");
  std::vector<std::int32_t> order;
  for (std::int32_t j = 0; j < problem.data.cols(); ++j) {
    if (!exempt[j + 1]) counts[j] = kInfinity;
    if (counts[j] > 0.0) order.push_back(j);
  }
  const auto wanted =
      std::min<std::size_t>(order.size(), std::max(free, head_columns(problem, entries)));
  std::partial_sort(order.begin(), order.begin() + wanted, order.end(),
                    [&](std::int32_t a, std::int32_t b) {
                      return counts[a] != counts[b] ? counts[a] > counts[b] : a < b;
                    });

  Head head{std::vector<std::int32_t>(problem.data.cols(), -1)};
  for (std::size_t k = 0; k < wanted; ++k) head.places[order[k]] = 0;
  for (const Group& group : groups) {
    const auto left_out = [&](Index j) { return head.places[j - 1] < 0; };
    if (std::any_of(group.members.begin(), group.members.end(), left_out))
      for (const Index j : group.members) head.places[j - 1] = -1;
  }
  for (std::int32_t& place : head.places)
    if (place == 0) place = static_cast<std::int32_t>(head.side++ - 1);
  return head;
}

} // namespace slsfast::detail
