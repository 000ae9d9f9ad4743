// XᵀWX: rows are scaled by √w into a panel, and a register-tiled kernel adds the panel's PᵀP.
#pragma once

#include "kernel/kernels.hpp"
#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

template <class P> constexpr Index kStrip = kCacheLine / sizeof(P);

/// Where column j of a panel starts.
template <class P> SLSFAST_INLINE P* panel_column(const Panel& panel, Index j) {
  const auto column = static_cast<std::size_t>(j);
  return static_cast<P*>(panel.data) + column / kStrip<P> * panel.pitch * kStrip<P> +
         column % kStrip<P>;
}

/// Call `use(j, x − shift)` on each vector of a row, the intercept's included.
template <class T, class Use>
SLSFAST_INLINE void for_each_shifted(const RowBlock& block, Index row, Use use) {
  const T* x = static_cast<const T*>(block.data) + row * block.stride;
  Index j = 0;
  for (; j + kWidth <= block.cols; j += kWidth) use(j, load(x + j) - load(block.shift + j));
  use(j, load(x + j, block.cols - j) - load(block.shift + j));
}

inline Picked pick(Index rows, const double* factors, double threshold, std::uint32_t phase,
                   std::int32_t* picked_rows, double* picked_factors) {
  const double unit = threshold / 4294967296.0;
  Index count = 0, i = 0;
  bool any_negative = false;
#if defined(EIGEN_VECTORIZE_AVX512)
  __m256i indices = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
  const __m256i step = _mm256_set1_epi32(static_cast<int>(kGoldenStep));
  const __m256i origin = _mm256_set1_epi32(static_cast<int>(phase));
  for (; i + kWidth <= rows; i += kWidth) {
    const __m256i draws = _mm256_add_epi32(origin, _mm256_mullo_epi32(indices, step));
    const Lanes factor = load(factors + i);
    const Mask chosen = factor > unit * wrap(_mm512_maskz_cvtepu32_pd(0xff, draws));
    _mm256_storeu_si256(reinterpret_cast<__m256i*>(picked_rows + count),
                        _mm256_maskz_compress_epi32(chosen, indices));
    store(picked_factors + count,
          wrap(_mm512_maskz_compress_pd(chosen, max(factor, threshold).packet)));
    count += _mm_popcnt_u32(chosen);
    any_negative |= any(factor < 0.0);
    indices = _mm256_add_epi32(indices, _mm256_set1_epi32(kWidth));
  }
#elif defined(EIGEN_VECTORIZE_AVX2)
  // For each set of chosen lanes, a byte for each of them in turn.
  static constexpr int lanes[] = {0, 0,     1,     0x100,   2,     0x200,   0x201,   0x20100,
                                  3, 0x300, 0x301, 0x30100, 0x302, 0x30200, 0x30201, 0x3020100};
  const __m128i step = _mm_set1_epi32(static_cast<int>(kGoldenStep));
  // The draws are kept less 2³¹, as only signed integers can be converted.
  __m128i draws = _mm_add_epi32(_mm_set1_epi32(static_cast<int>(phase ^ 0x80000000u)),
                                _mm_mullo_epi32(_mm_setr_epi32(0, 1, 2, 3), step));
  for (; i + kWidth <= rows; i += kWidth) {
    const Lanes factor = load(factors + i), draw = wrap(_mm256_cvtepi32_pd(draws)) + 0x1p31;
    const int chosen = _mm256_movemask_pd((factor > unit * draw).packet);
    const __m128i order = _mm_cvtepu8_epi32(_mm_cvtsi32_si128(lanes[chosen]));
    _mm_storeu_si128(reinterpret_cast<__m128i*>(picked_rows + count),
                     _mm_add_epi32(order, _mm_set1_epi32(static_cast<int>(i))));
    count += _mm_popcnt_u32(static_cast<unsigned>(chosen));
    any_negative |= any(factor < 0.0);
    draws = _mm_add_epi32(draws, _mm_slli_epi32(step, 2));
  }
  for (Index k = 0; k < count; ++k) {
    const double factor = factors[picked_rows[k]];
    picked_factors[k] = factor < threshold ? threshold : factor;
  }
#endif
  for (; i < rows; ++i) {
    const double factor = factors[i];
    const std::uint32_t draw = phase + static_cast<std::uint32_t>(i) * kGoldenStep;
    picked_rows[count] = static_cast<std::int32_t>(i);
    picked_factors[count] = factor < threshold ? threshold : factor;
    count += factor > unit * draw;
    any_negative |= factor < 0.0;
  }
  return {count, any_negative};
}

/// `rows` must have room for whole vectors in both directions.
template <class T> void transpose(const ColumnBlock block, double* rows, Index stride) {
  for (Index j = 0; j < block.cols; j += kWidth) {
    const T* columns[kWidth];
    for (Index k = 0; k < kWidth; ++k)
      columns[k] =
          static_cast<const T*>(block.columns[j + k < block.cols ? j + k : j]) + block.first;
    for_each_vector(block.rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
      ei::PacketBlock<Packet, kWidth> square;
      SLSFAST_UNROLL
      for (Index k = 0; k < kWidth; ++k) square.packet[k] = load(columns[k] + i, count).packet;
      ei::ptranspose(square);
      SLSFAST_UNROLL
      for (Index k = 0; k < kWidth; ++k) store(rows + (i + k) * stride + j, wrap(square.packet[k]));
    });
  }
}

/// Write root·(x − shift) to a panel's row, whose strips lie `step` apart.
template <class T, class P>
SLSFAST_INLINE void pack_row(const RowBlock& block, const T* x, Lanes root, P* to, Index step) {
  const double* shift = block.shift;
  Index left = block.cols;
  for (; left >= kStrip<P>; left -= kStrip<P>, x += kStrip<P>, shift += kStrip<P>, to += step) {
    SLSFAST_UNROLL
    for (Index j = 0; j < kStrip<P>; j += kWidth)
      store(to + j, root * (load(x + j) - load(shift + j)));
  }
  Index j = 0;
  for (; j + kWidth <= left; j += kWidth) store(to + j, root * (load(x + j) - load(shift + j)));
  store(to + j, root * (load(x + j, left - j) - load(shift + j)));
}

template <class T, class P>
void pack(const RowBlock block, const Picks picks, const Panel panel, Index at) {
  P* to = panel_column<P>(panel, 0) + at * kStrip<P>;
  for_each_vector(picks.count, [&](Index first, Index count) SLSFAST_INLINE_LAMBDA {
    double roots[kWidth];
    store(roots, sqrt(load(picks.factors + first, count)));
    for (Index i = 0; i < count; ++i, to += kStrip<P>) {
      const T* x = static_cast<const T*>(block.data) + picks.rows[first + i] * block.stride;
      pack_row(block, x, roots[i], to, panel.pitch * kStrip<P>);
    }
  });
}

template <class T>
void scatter(const RowBlock block, const Picks picks, const std::int32_t* slots, double* table,
             Index stride) {
  for (Index i = 0; i < picks.count; ++i) {
    const Lanes factor = picks.factors[i];
    double* target = table + slots[i] * stride;
    for_each_shifted<T>(block, picks.rows[i], [&](Index j, Lanes x) {
      store(target + j, fma(factor, x, load(target + j)));
    });
  }
}

// A tile is kTileRows × 3 vectors, which fills the 32 or 16 registers but for the operands.
constexpr int kTileRows = kWidth == 8 ? 8 : 4;

/// Sums run in the panel's precision over its few rows only, and are then added in float64.
template <class P, int Vectors>
void update_tile(const Panel& panel, Index rows, Index i, Index j, double* out, Index stride) {
  using Vector = typename ei::packet_traits<P>::type;
  constexpr Index width = ei::unpacket_traits<Vector>::size;
  const P* left = panel_column<P>(panel, i);
  const P* right[Vectors];
  Vector tile[kTileRows][Vectors];
  out += i * stride + j;
  SLSFAST_UNROLL
  for (int v = 0; v < Vectors; ++v) {
    right[v] = panel_column<P>(panel, j + v * width);
    SLSFAST_UNROLL
    for (int t = 0; t < kTileRows; ++t) {
      tile[t][v] = ei::pset1<Vector>(P(0));
      for (Index k = 0; k < width; k += kStrip<double>)
        prefetch(address_of(out + t * stride + v * width + k));
    }
  }
  for (Index at = 0; at < rows * kStrip<P>; at += kStrip<P>) {
    Vector operands[Vectors];
    SLSFAST_UNROLL
    for (int v = 0; v < Vectors; ++v) operands[v] = ei::pload<Vector>(right[v] + at);
    SLSFAST_UNROLL
    for (int t = 0; t < kTileRows; ++t) {
      const Vector factor = ei::pset1<Vector>(left[at + t]);
      SLSFAST_UNROLL
      for (int v = 0; v < Vectors; ++v) tile[t][v] = ei::pmadd(factor, operands[v], tile[t][v]);
    }
  }
  SLSFAST_UNROLL
  for (int t = 0; t < kTileRows; ++t) {
    P line[Vectors * width];
    SLSFAST_UNROLL
    for (int v = 0; v < Vectors; ++v) ei::pstoreu(line + v * width, tile[t][v]);
    double* target = out + t * stride;
    SLSFAST_UNROLL
    for (Index k = 0; k < Vectors * width; k += kWidth)
      store(target + k, load(line + k) + load(target + k));
  }
}

template <class P>
void rank_update(const Panel& panel, Index rows, Index first, double* out, Index stride) {
  constexpr Index width = ei::packet_traits<P>::size;
  static_assert(kBand % (3 * width) == 0);
  for (Index j = first; j < panel.cols && j < first + kBand; j += 3 * width) {
    for (Index i = j / kTileRows * kTileRows; i < panel.cols; i += kTileRows) {
      const Index to_diagonal = i + kTileRows - j;
      if (to_diagonal > 2 * width)
        update_tile<P, 3>(panel, rows, i, j, out, stride);
      else if (to_diagonal > width)
        update_tile<P, 2>(panel, rows, i, j, out, stride);
      else
        update_tile<P, 1>(panel, rows, i, j, out, stride);
    }
  }
}

inline void subtract_product(Index m, Index n, Index k, const double* a, const double* b, double* c,
                             Index stride) {
  using Stride = Eigen::OuterStride<>;
  using Source = Eigen::Map<const Eigen::MatrixXd, 0, Stride>;
  Eigen::Map<Eigen::MatrixXd, 0, Stride> target(c, m, n, Stride(stride));
  const Source left(a, m, k, Stride(stride)), right(b, n, k, Stride(stride));
  if (n == 1)
    target.col(0).noalias() -= left * right.row(0).transpose();
  else
    target.noalias() -= left * right.transpose();
}

} // namespace slsfast::detail::SLSFAST_ISA
