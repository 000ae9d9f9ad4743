// One vector register of doubles that reads like a double, on top of Eigen's packets.
#pragma once

#include <Eigen/Core>

#include "prefetch.hpp"
#include "slsfast/matrix.hpp"

#define SLSFAST_INLINE EIGEN_ALWAYS_INLINE
#if defined(__GNUC__)
#define SLSFAST_INLINE_LAMBDA __attribute__((always_inline))
// Loops over a register tile must be unrolled, or the tile lives in memory.
#define SLSFAST_UNROLL _Pragma("GCC unroll 16")
#else
#define SLSFAST_UNROLL
#define SLSFAST_INLINE_LAMBDA
#endif

namespace slsfast::detail::SLSFAST_ISA {

namespace ei = Eigen::internal;
using Packet = ei::packet_traits<double>::type;
constexpr Index kWidth = ei::unpacket_traits<Packet>::size;

struct Lanes {
  Lanes() = default;
  SLSFAST_INLINE Lanes(double x) : packet(ei::pset1<Packet>(x)) {}
  Packet packet;
};

SLSFAST_INLINE Lanes wrap(const Packet& packet) {
  Lanes lanes;
  lanes.packet = packet;
  return lanes;
}

SLSFAST_INLINE Lanes operator+(Lanes a, Lanes b) { return wrap(ei::padd(a.packet, b.packet)); }
SLSFAST_INLINE Lanes operator-(Lanes a, Lanes b) { return wrap(ei::psub(a.packet, b.packet)); }
SLSFAST_INLINE Lanes operator*(Lanes a, Lanes b) { return wrap(ei::pmul(a.packet, b.packet)); }
SLSFAST_INLINE Lanes operator/(Lanes a, Lanes b) { return wrap(ei::pdiv(a.packet, b.packet)); }
SLSFAST_INLINE Lanes operator-(Lanes a) { return wrap(ei::pnegate(a.packet)); }
SLSFAST_INLINE Lanes abs(Lanes a) { return wrap(ei::pabs(a.packet)); }
SLSFAST_INLINE Lanes sqrt(Lanes a) { return wrap(ei::psqrt(a.packet)); }
SLSFAST_INLINE Lanes min(Lanes a, Lanes b) { return wrap(ei::pmin(a.packet, b.packet)); }
SLSFAST_INLINE Lanes max(Lanes a, Lanes b) { return wrap(ei::pmax(a.packet, b.packet)); }
SLSFAST_INLINE double sum(Lanes a) { return ei::predux(a.packet); }

/// a·b + c
SLSFAST_INLINE Lanes fma(Lanes a, Lanes b, Lanes c) {
  return wrap(ei::pmadd(a.packet, b.packet, c.packet));
}

#if defined(EIGEN_VECTORIZE_AVX512)
using Mask = __mmask8;
SLSFAST_INLINE Mask operator<(Lanes a, Lanes b) {
  return _mm512_cmp_pd_mask(a.packet, b.packet, _CMP_LT_OQ);
}
SLSFAST_INLINE Mask operator==(Lanes a, Lanes b) {
  return _mm512_cmp_pd_mask(a.packet, b.packet, _CMP_EQ_OQ);
}
SLSFAST_INLINE Lanes select(Mask mask, Lanes yes, Lanes no) {
  return wrap(_mm512_mask_blend_pd(mask, no.packet, yes.packet));
}
SLSFAST_INLINE bool any(Mask mask) { return mask != 0; }
#else
struct Mask {
  Packet packet;
};
SLSFAST_INLINE Mask operator<(Lanes a, Lanes b) { return {ei::pcmp_lt(a.packet, b.packet)}; }
SLSFAST_INLINE Mask operator==(Lanes a, Lanes b) { return {ei::pcmp_eq(a.packet, b.packet)}; }
SLSFAST_INLINE Lanes select(Mask mask, Lanes yes, Lanes no) {
  return wrap(ei::pselect(mask.packet, yes.packet, no.packet));
}
SLSFAST_INLINE bool any(Mask mask) { return ei::predux_any(mask.packet); }
#endif
SLSFAST_INLINE Mask operator>(Lanes a, Lanes b) { return b < a; }

SLSFAST_INLINE Lanes load(const double* from) { return wrap(ei::ploadu<Packet>(from)); }
SLSFAST_INLINE void store(double* to, Lanes a) { ei::pstoreu(to, a.packet); }

// Loads with a count read only that many values, and leave the other lanes 0.
#if defined(EIGEN_VECTORIZE_AVX512)
SLSFAST_INLINE Mask first_lanes(Index count) { return static_cast<Mask>((1u << count) - 1); }
SLSFAST_INLINE Lanes load(const float* from) {
  return wrap(_mm512_cvtps_pd(_mm256_loadu_ps(from)));
}
SLSFAST_INLINE Lanes load(const double* from, Index count) {
  return wrap(_mm512_maskz_loadu_pd(first_lanes(count), from));
}
SLSFAST_INLINE Lanes load(const float* from, Index count) {
  return wrap(_mm512_cvtps_pd(_mm256_maskz_loadu_ps(first_lanes(count), from)));
}
SLSFAST_INLINE void store(float* to, Lanes a) { _mm256_storeu_ps(to, _mm512_cvtpd_ps(a.packet)); }
#elif defined(EIGEN_VECTORIZE_AVX2)
SLSFAST_INLINE __m128i first_lanes(Index count) {
  return _mm_cmpgt_epi32(_mm_set1_epi32(static_cast<int>(count)), _mm_setr_epi32(0, 1, 2, 3));
}
SLSFAST_INLINE Lanes load(const float* from) { return wrap(_mm256_cvtps_pd(_mm_loadu_ps(from))); }
SLSFAST_INLINE Lanes load(const double* from, Index count) {
  if (count == kWidth) return load(from);
  return wrap(_mm256_maskload_pd(from, _mm256_cvtepi32_epi64(first_lanes(count))));
}
SLSFAST_INLINE Lanes load(const float* from, Index count) {
  if (count == kWidth) return load(from);
  return wrap(_mm256_cvtps_pd(_mm_maskload_ps(from, first_lanes(count))));
}
SLSFAST_INLINE void store(float* to, Lanes a) { _mm_storeu_ps(to, _mm256_cvtpd_ps(a.packet)); }
#else
template <class T> SLSFAST_INLINE Lanes load(const T* from, Index count) {
  double values[kWidth];
  for (Index i = 0; i < kWidth; ++i) values[i] = i < count ? static_cast<double>(from[i]) : 0.0;
  return load(values);
}
SLSFAST_INLINE Lanes load(const float* from) { return load(from, kWidth); }
SLSFAST_INLINE void store(float* to, Lanes a) {
  double values[kWidth];
  store(values, a);
  for (Index i = 0; i < kWidth; ++i) to[i] = static_cast<float>(values[i]);
}
#endif

SLSFAST_INLINE void store(double* to, Lanes a, Index count) {
  if (count == kWidth) return store(to, a);
  double values[kWidth];
  store(values, a);
  for (Index i = 0; i < count; ++i) to[i] = values[i];
}

/// to[i] = sum(lanes[i]). A vector of them together takes a third of the shuffles.
template <int Count> SLSFAST_INLINE void store_sums(const Lanes (&lanes)[Count], double* to) {
#if defined(EIGEN_VECTORIZE_AVX512)
  if constexpr (Count == 8) {
    const auto pair = [&](int i) SLSFAST_INLINE_LAMBDA {
      const Packet a = lanes[i].packet, b = lanes[i + 1].packet;
      return _mm512_add_pd(_mm512_unpacklo_pd(a, b), _mm512_unpackhi_pd(a, b));
    };
    const auto fold = [](Packet a, Packet b) SLSFAST_INLINE_LAMBDA {
      return _mm512_add_pd(_mm512_shuffle_f64x2(a, b, 0x88), _mm512_shuffle_f64x2(a, b, 0xdd));
    };
    return store(to, wrap(fold(fold(pair(0), pair(2)), fold(pair(4), pair(6)))));
  }
#elif defined(EIGEN_VECTORIZE_AVX2)
  if constexpr (Count == 4) {
    const auto pair = [&](int i) SLSFAST_INLINE_LAMBDA {
      const Packet a = lanes[i].packet, b = lanes[i + 1].packet;
      return _mm256_add_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
    };
    const Packet a = pair(0), b = pair(2);
    return store(to, wrap(_mm256_permute2f128_pd(a, b, 0x21)) + wrap(_mm256_blend_pd(a, b, 12)));
  }
#endif
  SLSFAST_UNROLL
  for (int i = 0; i < Count; ++i) to[i] = sum(lanes[i]);
}

/// Call `body(first, count)` on whole vectors, then on what is left.
template <class Body> SLSFAST_INLINE void for_each_vector(Index size, Body body) {
  Index i = 0;
  for (; i + kWidth <= size; i += kWidth) body(i, kWidth);
  if (i < size) body(i, size - i);
}

} // namespace slsfast::detail::SLSFAST_ISA
