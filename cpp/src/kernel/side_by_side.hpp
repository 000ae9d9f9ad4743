// Many models at once. Each array has one entry a model, side by side, so that products with a
// block of X are matrix products, and each value of X is loaded once for a whole tile of models.
#pragma once

#include "kernel/gram.hpp"
#include "kernel/kernels.hpp"
#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

template <int Lines, int Vectors>
void add_product_tile(const SideBySideProduct& product, Index line, Index model) {
  const Index models = product.models;
  double* out = product.out + line * models + model;
  const double* x = product.x + line * product.line_step;
  Lanes tile[Lines][Vectors];
  SLSFAST_UNROLL
  for (int t = 0; t < Lines; ++t) {
    SLSFAST_UNROLL
    for (int v = 0; v < Vectors; ++v) tile[t][v] = load(out + t * models + v * kWidth);
  }
  for (Index k = 0; k < product.depth; ++k, x += product.depth_step) {
    Lanes operands[Vectors];
    SLSFAST_UNROLL
    for (int v = 0; v < Vectors; ++v)
      operands[v] = load(product.in + k * models + model + v * kWidth);
    SLSFAST_UNROLL
    for (int t = 0; t < Lines; ++t) {
      const Lanes factor = x[t * product.line_step];
      SLSFAST_UNROLL
      for (int v = 0; v < Vectors; ++v) tile[t][v] = fma(factor, operands[v], tile[t][v]);
    }
  }
  SLSFAST_UNROLL
  for (int t = 0; t < Lines; ++t) {
    SLSFAST_UNROLL
    for (int v = 0; v < Vectors; ++v) store(out + t * models + v * kWidth, tile[t][v]);
  }
}

template <int Vectors> void add_product_strip(const SideBySideProduct& product, Index model) {
  Index line = 0;
  for (; line + kTileRows <= product.lines; line += kTileRows)
    add_product_tile<kTileRows, Vectors>(product, line, model);
  for (; line < product.lines; ++line) add_product_tile<1, Vectors>(product, line, model);
}

inline void add_side_by_side(const SideBySideProduct& product) {
  Index model = 0;
  for (; model + 3 * kWidth <= product.models; model += 3 * kWidth)
    add_product_strip<3>(product, model);
  if (model + 2 * kWidth == product.models) add_product_strip<2>(product, model);
  if (model + kWidth == product.models) add_product_strip<1>(product, model);
}

inline void weigh_side_by_side(Index rows, Index models, const double* weights,
                               const LossTerms& terms, double* sums) {
  for (Index model = 0; model < models; model += kWidth) {
    Lanes loss = 0.0, pearson = 0.0, curvature = 0.0;
    for (Index i = 0, at = model; i < rows; ++i, at += models) {
      const Lanes w = weights[i], g = load(terms.gradient + at), weighted = w * g;
      loss = fma(w, load(terms.value + at), loss);
      pearson = fma(weighted, g / max(load(terms.information + at), 1e-300), pearson);
      curvature = fma(w, load(terms.curvature + at), curvature);
      store(terms.gradient + at, weighted);
    }
    const Lanes parts[] = {loss, pearson, curvature};
    for (Index k = 0; k < 3; ++k)
      store(sums + k * models + model, load(sums + k * models + model) + parts[k]);
  }
}

} // namespace slsfast::detail::SLSFAST_ISA
