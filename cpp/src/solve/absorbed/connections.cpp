#include "solve/absorbed/connections.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace slsfast::detail {

Connections::Sets connect(const AbsorbedFactor& smaller, Index occupied,
                          const AbsorbedFactor& larger, const std::vector<double>& weights,
                          const double* y) {
  std::vector<std::int32_t> parent(smaller.levels), met(larger.levels, -1);
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::int32_t level) {
    while (parent[level] != level) level = parent[level] = parent[parent[level]];
    return level;
  };
  Index count = occupied;
  for (std::size_t row = 0; row < weights.size() && count > 1; ++row) {
    if (!(weights[row] > 0.0) || (y && y[row] == 0.0)) continue;
    std::int32_t& first = met[larger.codes[row]];
    if (first < 0) first = smaller.codes[row];
    const std::int32_t a = root(first), b = root(smaller.codes[row]);
    parent[std::max(a, b)] = std::min(a, b);
    count -= a != b;
  }
  if (count <= 1) return {0, 1, {}, {}};
  for (std::int32_t level = 0; level < smaller.levels; ++level) parent[level] = root(level);
  for (std::int32_t& level : met) level = level < 0 ? 0 : parent[level];
  return {0, count, std::move(parent), std::move(met)};
}

Connections::Connections(const Factors& factors, const KeptRows& kept)
    : factors_(factors), kept_(kept), sets_(factors.count()) {
  for (const AbsorbedFactor& factor : factors) {
    const auto first = kept.occupied().begin() + factor.start;
    levels_.push_back(std::count(first, first + factor.levels, true));
  }
  for (Index f = 1; f < factors.count(); ++f) {
    for (Index partner = 0; partner < f; ++partner) {
      const bool swapped = levels_[partner] < levels_[f];
      const Index smaller = swapped ? partner : f, larger = swapped ? f : partner;
      Sets sets = connect(factors[smaller], levels_[smaller], factors[larger], kept.weights());
      if (swapped) std::swap(sets.own, sets.partners);
      sets.partner = partner;
      if (sets.count > sets_[f].count) sets_[f] = std::move(sets);
    }
  }
}

Index Connections::rank() const {
  Index rank = 0;
  for (Index f = 0; f < factors_.count(); ++f) rank += levels_[f] - sets_[f].count;
  return rank;
}

std::vector<std::vector<double>> Connections::publish(Vector effects) const {
  const double unknown = std::numeric_limits<double>::quiet_NaN();
  for (Index place = 0; place < effects.size(); ++place)
    if (!kept_.occupied()[place]) effects[place] = unknown;

  // Constants move to earlier factors, so the last factor is settled first.
  for (Index f = factors_.count() - 1; f > 0; --f) {
    const Sets& sets = sets_[f];
    const AbsorbedFactor &own = factors_[f], &partner = factors_[sets.partner];
    const bool one = sets.count == 1;
    std::vector<double> references(one ? 1 : std::max(own.levels, partner.levels), unknown);
    for (Index level = 0; level < own.levels; ++level) {
      double& reference = references[one ? 0 : sets.own[level]];
      if (std::isnan(reference)) reference = effects[own.start + level];
      effects[own.start + level] -= reference;
    }
    for (Index level = 0; level < partner.levels; ++level)
      effects[partner.start + level] += references[one ? 0 : sets.partners[level]];
  }

  std::vector<std::vector<double>> published;
  for (const AbsorbedFactor& factor : factors_)
    published.emplace_back(effects.data() + factor.start,
                           effects.data() + factor.start + factor.levels);
  return published;
}

} // namespace slsfast::detail
