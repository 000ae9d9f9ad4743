#include "design/numbering.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

/// A table with an entry for every value in the range is used if it has at most this many a row.
/// It then takes no more memory than a hash table of distinct rows would.
constexpr std::uint64_t kRangePerRow = 4;

std::uint64_t distance(std::int64_t from, std::int64_t to) {
  return static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from);
}

std::vector<std::int64_t> number_by_range(const std::int64_t* values, Index rows,
                                          std::int64_t least, Index range, std::int32_t* codes) {
  std::vector<std::int32_t> table(range + 1);
  for (Index i = 0; i < rows; ++i) table[values[i] - least] = 1;
  std::vector<std::int64_t> distinct;
  for (Index at = 0; at <= range; ++at) {
    if (table[at] == 0) continue;
    table[at] = static_cast<std::int32_t>(distinct.size());
    distinct.push_back(least + at);
  }
  for (Index i = 0; i < rows; ++i) codes[i] = table[values[i] - least];
  return distinct;
}

/// Numbers values in the order in which they arrive, by open addressing in a table at most half
/// full.
class ArrivalNumbers {
public:
  std::int32_t number(std::int64_t value) {
    std::int32_t& slot = find(value);
    if (slot >= 0) return slot;
    const auto next = static_cast<std::int32_t>(seen.size());
    slot = next;
    seen.push_back({value, next});
    if (2 * seen.size() > slots_.size()) {
      slots_.assign(2 * slots_.size(), -1);
      for (const auto& [known, its_number] : seen) find(known) = its_number;
    }
    return next;
  }

  std::vector<std::pair<std::int64_t, std::int32_t>> seen;

private:
  std::int32_t& find(std::int64_t value) {
    // Multiplying by 2⁶⁴ over the golden ratio carries bits upward, and the shifts bring them down.
    auto hash = static_cast<std::uint64_t>(value);
    for (int round = 0; round < 2; ++round) hash = (hash ^ (hash >> 32)) * 0x9e3779b97f4a7c15u;
    for (hash >>= 32;; ++hash) {
      std::int32_t& slot = slots_[hash & (slots_.size() - 1)];
      if (slot < 0 || seen[slot].first == value) return slot;
    }
  }

  std::vector<std::int32_t> slots_ = std::vector<std::int32_t>(1024, -1);
};

std::vector<std::int64_t> number_by_hash(const std::int64_t* values, Index rows,
                                         std::int32_t* codes) {
  ArrivalNumbers arrivals;
  for (Index i = 0; i < rows; ++i)
    codes[i] = i > 0 && values[i] == values[i - 1] ? codes[i - 1] : arrivals.number(values[i]);
  std::sort(arrivals.seen.begin(), arrivals.seen.end());
  std::vector<std::int64_t> distinct;
  std::vector<std::int32_t> ranks(arrivals.seen.size());
  for (const auto& [value, arrival] : arrivals.seen) {
    ranks[arrival] = static_cast<std::int32_t>(distinct.size());
    distinct.push_back(value);
  }
  for (Index i = 0; i < rows; ++i) codes[i] = ranks[codes[i]];
  return distinct;
}

} // namespace

std::vector<std::int64_t> number_values(const std::int64_t* values, Index rows,
                                        std::int32_t* codes) {
  if (rows == 0) return {};
  if (rows > std::numeric_limits<std::int32_t>::max())
    refuse("Labels of absorbed factors and of clusters may have at most ",
           std::numeric_limits<std::int32_t>::max(), " rows at once, not ", rows, ".");
  std::int64_t least = values[0], largest = values[0];
  for (Index i = 0; i < rows; ++i) {
    least = std::min(least, values[i]);
    largest = std::max(largest, values[i]);
  }
  const std::uint64_t range = distance(least, largest);
  if (range > kRangePerRow * static_cast<std::uint64_t>(rows))
    return number_by_hash(values, rows, codes);
  return number_by_range(values, rows, least, static_cast<Index>(range), codes);
}

} // namespace slsfast::detail
