#include "solve/absorbed/one_way.hpp"

#include <algorithm>
#include <utility>

#include "solve/absorbed/connections.hpp"

namespace slsfast::detail {
namespace {

using Nodes = std::vector<std::int32_t>;

/// A depth-first search that follows each arrow once, however often it is started.
class ArrowSearch {
public:
  ArrowSearch(Index nodes, const Nodes& from, const Nodes& to)
      : to_(to), first_(nodes, -1), next_(from.size()), seen_(nodes) {
    for (std::size_t arrow = 0; arrow < from.size(); ++arrow)
      next_[arrow] = std::exchange(first_[from[arrow]], static_cast<std::int32_t>(arrow));
  }

  /// Calls `leave(node)` for each new node that `start` leads to, after all that it leads to
  /// itself.
  template <class Leave> void explore(std::int32_t start, Leave leave) {
    enter(start);
    while (!path_.empty()) {
      if (std::int32_t& arrow = first_[path_.back()]; arrow >= 0) {
        enter(to_[std::exchange(arrow, next_[arrow])]);
      } else {
        leave(path_.back());
        path_.pop_back();
      }
    }
  }

private:
  void enter(std::int32_t node) {
    if (!seen_[node]) path_.push_back(node);
    seen_[node] = true;
  }

  const Nodes& to_;
  Nodes first_, next_, path_; // each node's arrows are a linked list
  std::vector<bool> seen_;
};

void add_zeros(const AbsorbedFactor& smaller, const AbsorbedFactor& larger, const KeptRows& kept,
               const double* y, std::vector<Index>& found) {
  const auto occupied = kept.occupied().begin() + smaller.start;
  const Connections::Sets sets = connect(
      smaller, std::count(occupied, occupied + smaller.levels, true), larger, kept.weights(), y);
  if (sets.count <= 1) return;
  Nodes rows, from, to;
  for (std::size_t row = 0; row < kept.weights().size(); ++row) {
    const std::int32_t a = sets.own[smaller.codes[row]], b = sets.partners[larger.codes[row]];
    if (a == b || !(kept.weights()[row] > 0.0)) continue;
    rows.push_back(static_cast<std::int32_t>(row));
    from.push_back(a);
    to.push_back(b);
  }
  const Nodes component = strong_components(smaller.levels, from, to);
  for (std::size_t arrow = 0; arrow < rows.size(); ++arrow)
    if (component[from[arrow]] != component[to[arrow]]) found.push_back(rows[arrow]);
}

} // namespace

// Kosaraju's method: search against the arrows, from the nodes that a search along them left last.
Nodes strong_components(Index nodes, const Nodes& from, const Nodes& to) {
  Nodes left, component(nodes);
  ArrowSearch along(nodes, from, to), against(nodes, to, from);
  for (std::int32_t node = 0; node < nodes; ++node)
    along.explore(node, [&](std::int32_t done) { left.push_back(done); });
  for (auto start = left.rbegin(); start != left.rend(); ++start)
    against.explore(*start, [&](std::int32_t done) { component[done] = *start; });
  return component;
}

std::vector<Index> one_way_zeros(const Factors& factors, const KeptRows& kept, const double* y) {
  std::vector<Index> found;
  for (Index f = 1; f < factors.count(); ++f) {
    for (Index g = 0; g < f; ++g) {
      const bool swapped = factors[g].levels < factors[f].levels;
      add_zeros(factors[swapped ? g : f], factors[swapped ? f : g], kept, y, found);
    }
  }
  std::sort(found.begin(), found.end());
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

} // namespace slsfast::detail
