// Weighted sums over a block of a family's terms.
#pragma once

#include <cmath>

#include "kernel/kernels.hpp"
#include "kernel/special.hpp"

namespace slsfast::detail::SLSFAST_ISA {

/// w·x, and 0 where w is 0 even if x overflowed: a row without weight must not count.
SLSFAST_INLINE Lanes weighted(Lanes w, Lanes x) { return select(w > 0.0, w * x, 0.0); }

SLSFAST_INLINE Lanes load_weights(const double* weights, Index i, Index count) {
  static constexpr double ones[] = {1, 1, 1, 1, 1, 1, 1, 1};
  return load(weights ? weights + i : ones, count);
}

inline LossSums weigh(Index rows, const double* weights, const LossTerms& terms) {
  Lanes loss = 0.0, pearson = 0.0, gradient = 0.0, curvature = 0.0;
  for_each_vector(rows, [&, terms](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const Lanes w = load_weights(weights, i, count);
    const Lanes g = load(terms.gradient + i, count), h = load(terms.curvature + i, count);
    const Lanes information = load(terms.information + i, count);
    loss = loss + weighted(w, load(terms.value + i, count));
    pearson = pearson + weighted(w, g * (g / max(information, 1e-300))); // (y − μ)² / V(μ)
    gradient = gradient + weighted(w, g);
    curvature = curvature + weighted(w, h);
    if (!weights) return;
    store(terms.gradient + i, weighted(w, g), count);
    store(terms.curvature + i, weighted(w, h), count);
    store(terms.information + i, weighted(w, information), count);
  });
  return {sum(loss), sum(pearson), sum(gradient), sum(curvature)};
}

inline void add_moments(Index rows, const double* weights, const double* t, const MeanTerms& terms,
                        double* sums) {
  const double* derivatives[] = {terms.value, terms.first, terms.second, terms.third};
  Lanes moments[12];
  for (Lanes& moment : moments) moment = 0.0;
  for_each_vector(rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const Lanes w = load_weights(weights, i, count), score = load(t + i, count);
    const Lanes square = score * score;
    SLSFAST_UNROLL
    for (int k = 0; k < 4; ++k) {
      const Lanes term = weighted(w, load(derivatives[k] + i, count));
      moments[3 * k] = moments[3 * k] + term;
      moments[3 * k + 1] = fma(term, score, moments[3 * k + 1]);
      moments[3 * k + 2] = fma(term, square, moments[3 * k + 2]);
    }
  });
  for (int k = 0; k < 12; ++k) sums[k] += sum(moments[k]);
}

inline Summary summarize(Index rows, const double* values, const double* weights, double lower,
                         double upper) {
  Lanes counted = 0.0, weight = 0.0, total = 0.0, not_binary = 0.0, outside = 0.0;
  Lanes least = HUGE_VAL, largest = -HUGE_VAL;
  for_each_vector(rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const Lanes x = load(values + i, count), w = load_weights(weights, i, count);
    const Lanes bounded = select(x < lower, lower, select(x > upper, upper, x));
    outside = outside + select(x == bounded, 0.0, load_weights(nullptr, i, count));
    counted = counted + select(w > 0.0, 1.0, 0.0);
    weight = weight + w;
    total = total + weighted(w, x);
    not_binary = not_binary + select(x * x == x, 0.0, 1.0);
    least = min(least, select(w > 0.0, x, HUGE_VAL));
    largest = max(largest, select(w > 0.0, x, -HUGE_VAL));
  });
  return {sum(counted),
          sum(weight),
          sum(total),
          ei::predux_min(least.packet),
          ei::predux_max(largest.packet),
          sum(not_binary),
          sum(outside)};
}

inline void exponentiate(Index rows, const double* x, double* out) {
  for_each_vector(rows, [=](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    store(out + i, exp(load(x + i, count)), count);
  });
}

} // namespace slsfast::detail::SLSFAST_ISA
