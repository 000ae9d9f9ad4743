// Loops over arrays that are reached through an index.
#pragma once

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

inline void prefetch([[maybe_unused]] const void* base, [[maybe_unused]] Index bytes) {
#if defined(__GNUC__)
  // As a number, because the address may lie past the array's end.
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::uintptr_t>(base) + bytes),
                     0, 2);
#endif
}

/// Ask for the `bytes` that lie `ahead` of `base`.
inline void prefetch_run(const void* base, Index ahead, Index bytes) {
  for (Index at = 0; at < bytes; at += 64) prefetch(base, ahead + at);
}

/// sums[place(i)] += term(i). Several of each are read before the first store, so that no load
/// has to wait and see whether a store overlaps it.
template <class Place, class Term> void add_at(double* sums, Index count, Place place, Term term) {
  constexpr int group = 4;
  Index i = 0;
  for (; i + group <= count; i += group) {
    Index places[group];
    double terms[group];
    for (int k = 0; k < group; ++k) {
      places[k] = place(i + k);
      terms[k] = term(i + k);
    }
    for (int k = 0; k < group; ++k) sums[places[k]] += terms[k];
  }
  for (; i < count; ++i) sums[place(i)] += term(i);
}

} // namespace slsfast::detail
