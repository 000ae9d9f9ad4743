// Sums and fills over the rows of a sparse block.
#pragma once

#include "kernel/kernels.hpp"
#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

// A sparse row has an unpredictable length. Treating kPadding entries of each, whatever its length,
// saves a mispredicted branch a row.
inline void sum_segments(Index rows, const Index* starts, const double* values, double constant,
                         double* out) {
  for (Index i = 0; i < rows; ++i) {
    Lanes total = 0.0;
    for (Index at = starts[i], end = starts[i + 1]; at < end; at += kPadding) {
      SLSFAST_UNROLL
      for (Index k = 0; k < kPadding; k += kWidth) {
        static constexpr double places[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
        total = total + select(load(places + k) < static_cast<double>(end - at),
                               load(values + at + k), 0.0);
      }
    }
    out[i] = constant + sum(total);
  }
}

inline void fill_segments(Index rows, const Index* starts, const double* values, double* out) {
  for (Index i = 0; i < rows; ++i) {
    const Lanes value = values[i];
    for (Index at = starts[i], end = starts[i + 1]; at < end; at += kPadding) {
      SLSFAST_UNROLL
      for (Index k = 0; k < kPadding; k += kWidth) store(out + at + k, value);
    }
  }
}

} // namespace slsfast::detail::SLSFAST_ISA
