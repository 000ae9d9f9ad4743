// The multinomial family's formulas. The first class's linear predictor is 0.
#pragma once

#include "kernel/special.hpp"

namespace slsfast::detail::SLSFAST_ISA {

inline void softmax(Index rows, int classes, const double* eta, const double* y,
                    double* probability, double* value, double* gradient) {
  for_each_vector(rows, [=](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const auto predictor = [=](int k) {
      return k == 0 ? Lanes(0.0) : load(eta + (k - 1) * rows + i, count);
    };
    const Lanes label = y ? load(y + i, count) : Lanes(-1.0);
    Lanes largest = 0.0, total = 0.0, others = 0.0, chosen = 0.0;
    for (int k = 1; k < classes; ++k) largest = max(largest, predictor(k));
    for (int k = 0; k < classes; ++k) {
      const Lanes gap = predictor(k) - largest, odds = exp(gap);
      total = total + odds;
      others = others + select(label == k, 0.0, odds);
      chosen = select(label == k, gap, chosen);
      store(probability + k * rows + i, odds, count);
    }
    const Lanes per_total = 1.0 / total;
    for (int k = 0; k < classes; ++k) {
      const Lanes share = load(probability + k * rows + i, count) * per_total;
      store(probability + k * rows + i, share, count);
      if (y && k > 0)
        store(gradient + (k - 1) * rows + i, select(label == k, -others * per_total, share), count);
    }
    // Where the label is the likeliest class, total = 1 + others, and others may be tiny.
    if (y)
      store(value + i, log1p(select(chosen == 0.0, others, total - 1.0), per_total) - chosen,
            count);
  });
}

} // namespace slsfast::detail::SLSFAST_ISA
