// Doubles taken apart into m·2ᵏ and put together again, with AVX2 or AVX-512.
#pragma once

#include <cfloat>
#include <cmath>

#include "kernel/lanes.hpp"

#if defined(EIGEN_VECTORIZE_AVX2)
namespace slsfast::detail::SLSFAST_ISA {

/// 1.5·2⁵². A sum with it loses its fraction, and holds the whole part in its lowest bits.
constexpr double kRounder = 6755399441055744.0;

/// ¾ ≤ m < 1½. For 0 and ∞, k is −∞ and ∞; for a negative number or NaN, m or k is NaN.
struct Parts {
  Lanes m, k;
};

#if defined(EIGEN_VECTORIZE_AVX512)
/// To within ±limit. NaN stays.
SLSFAST_INLINE Lanes clamp(Lanes x, double limit) {
  return select(x < -limit, -limit, select(x > limit, limit, x));
}

/// m·2ᵏ, for a whole k within ±2,000.
SLSFAST_INLINE Lanes join(Lanes m, Lanes k) {
  return wrap(_mm512_maskz_scalef_pd(0xff, m.packet, k.packet));
}

SLSFAST_INLINE Parts split(Lanes x) {
  const Lanes m =
      wrap(_mm512_maskz_getmant_pd(0xff, x.packet, _MM_MANT_NORM_p75_1p5, _MM_MANT_SIGN_nan));
  return {m, wrap(_mm512_maskz_getexp_pd(0xff, x.packet)) + select(m < 1.0, 1.0, 0.0)};
}
#else
SLSFAST_INLINE __m256i to_bits(Lanes x) { return _mm256_castpd_si256(x.packet); }
SLSFAST_INLINE Lanes from_bits(__m256i bits) { return wrap(_mm256_castsi256_pd(bits)); }

SLSFAST_INLINE Lanes clamp(Lanes x, double limit) {
  return wrap(
      _mm256_min_pd(_mm256_set1_pd(limit), _mm256_max_pd(_mm256_set1_pd(-limit), x.packet)));
}

/// Two factors, as one could not reach the subnormal numbers.
SLSFAST_INLINE Lanes join(Lanes m, Lanes k) {
  constexpr double biased = kRounder + 1023;
  const Lanes half = fma(k, 0.5, biased), rest = (k - (half - biased)) + biased;
  return m * from_bits(_mm256_slli_epi64(to_bits(half), 52)) *
         from_bits(_mm256_slli_epi64(to_bits(rest), 52));
}

SLSFAST_INLINE Parts split(Lanes x) {
  const Mask subnormal = x < DBL_MIN;
  const __m256i bits = to_bits(x * select(subnormal, 0x1p54, 1.0));
  // Adding a half to the fraction carries into the exponent just where m would reach 1½.
  const __m256i exponent =
      _mm256_srli_epi64(_mm256_add_epi64(bits, _mm256_set1_epi64x(1LL << 51)), 52);
  const __m256i fraction = _mm256_sub_epi64(bits, _mm256_slli_epi64(exponent, 52));
  const Lanes k = from_bits(_mm256_or_si256(exponent, to_bits(kRounder))) -
                  select(subnormal, kRounder + 1023 + 54, kRounder + 1023);
  return {from_bits(_mm256_add_epi64(fraction, to_bits(1.0))),
          select(x > 0.0, select(x < HUGE_VAL, k, x), select(x == 0.0, -HUGE_VAL, NAN))};
}
#endif

} // namespace slsfast::detail::SLSFAST_ISA
#endif
