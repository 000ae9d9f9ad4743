// Loops over arrays that are reached through an index.
#pragma once

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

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
