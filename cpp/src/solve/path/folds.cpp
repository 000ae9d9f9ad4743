#include "solve/path/folds.hpp"

#include <algorithm>
#include <numeric>

#include "errors.hpp"
#include "random.hpp"

namespace slsfast::detail {

std::vector<std::int32_t> deal_folds(const std::int32_t* strata, Index rows, int folds,
                                     std::uint64_t seed) {
  if (folds < 1) refuse("The number of folds must be positive, but is ", folds, ".");
  std::vector<std::vector<Index>> members;
  for (Index i = 0; i < rows; ++i) {
    if (strata[i] < 0) refuse("Strata must be numbered from 0.");
    members.resize(std::max<std::size_t>(members.size(), strata[i] + std::size_t{1}));
    members[strata[i]].push_back(i);
  }
  std::vector<std::int32_t> fold_of(rows), deck(folds);
  std::vector<Index> sizes(folds);
  std::iota(deck.begin(), deck.end(), 0);
  Random random(seed);
  // Each run of `folds` rows is dealt out at random, so that folds are even on sorted data too.
  for (const std::vector<Index>& stratum : members) {
    const auto count = static_cast<Index>(stratum.size());
    for (Index first = 0; first < count; first += folds) {
      for (Index card = 0; card < folds; ++card)
        std::swap(deck[card], deck[card + random.below(folds - card)]);
      const Index run = std::min<Index>(folds, count - first);
      if (run < folds) // A short run goes to the folds that earlier short runs missed.
        std::stable_sort(deck.begin(), deck.end(),
                         [&](std::int32_t a, std::int32_t b) { return sizes[a] < sizes[b]; });
      for (Index card = 0; card < run; ++card) ++sizes[fold_of[stratum[first + card]] = deck[card]];
    }
  }
  return fold_of;
}

} // namespace slsfast::detail
