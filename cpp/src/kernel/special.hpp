// Special functions on vectors, accurate to a few units in the last place.
#pragma once

#include "kernel/exponents.hpp"
#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

/// The highest power's coefficient comes first. Horner's rule runs on the odd and the even powers
/// apart, which halves the chain of dependent operations.
template <int N> SLSFAST_INLINE Lanes polynomial(Lanes x, const double (&coefficients)[N]) {
  static_assert(N % 2 == 0);
  const Lanes square = x * x;
  Lanes odd = coefficients[0], even = coefficients[1];
  SLSFAST_UNROLL
  for (int i = 2; i < N; i += 2) {
    odd = fma(odd, square, coefficients[i]);
    even = fma(even, square, coefficients[i + 1]);
  }
  return fma(odd, x, even);
}

/// log((1 + s)/(1 − s)) for |s| ≤ ⅓, by the Chebyshev approximation of (atanh(s)/s − 1)/s² in s².
SLSFAST_INLINE Lanes twice_atanh(Lanes s) {
  static constexpr double coefficients[] = {
      0.08082022805971766, 0.04400369243072337, 0.06000536404795356, 0.06657072104827468,
      0.07692785032479312, 0.09090894718066429, 0.11111111358713932, 0.1428571428355438,
      0.20000000000007292, 0.3333333333333333};
  const Lanes square = s * s, twice = s + s;
  return fma(twice * square, polynomial(square, coefficients), twice);
}

#if defined(EIGEN_VECTORIZE_AVX2)
// With the CPU's help in splitting and joining exponents, these are faster than Eigen's.
constexpr double kLog2High = 0.6931471803691238, kLog2Low = 1.9082149292705877e-10;

/// 2ᵏ·eʳ, by the Chebyshev approximation of (eʳ − 1 − r)/r² for |r| ≤ ½·log 2.
SLSFAST_INLINE Lanes exp(Lanes x) {
  static constexpr double coefficients[] = {2.510038549551032e-08,  2.7620088445409746e-07,
                                            2.7557268459997064e-06, 2.4801521295954376e-05,
                                            0.00019841269863053618, 0.0013888888917213717,
                                            0.008333333333330062,   0.04166666666662413,
                                            0.16666666666666669,    0.5000000000000001};
  x = clamp(x, 750.0);
  const Lanes k = fma(x, 1.4426950408889634, kRounder) - kRounder;
  const Lanes r = fma(k, -kLog2Low, fma(k, -kLog2High, x));
  return join(1.0 + fma(r * r, polynomial(r, coefficients), r), k);
}

SLSFAST_INLINE Lanes log(Lanes x) {
  const auto [m, k] = split(x);
  return fma(k, kLog2High, fma(k, kLog2Low, twice_atanh((m - 1.0) / (m + 1.0))));
}
#else
SLSFAST_INLINE Lanes exp(Lanes x) { return wrap(ei::pexp(x.packet)); }
SLSFAST_INLINE Lanes log(Lanes x) { return wrap(ei::plog(x.packet)); }
#endif

/// log(1 + x), given 1/(1 + x). The second term restores what rounding 1 + x lost.
SLSFAST_INLINE Lanes log1p(Lanes x, Lanes reciprocal) {
  const Lanes rounded = 1.0 + x;
  return log(rounded) - ((rounded - 1.0) - x) * reciprocal;
}
SLSFAST_INLINE Lanes log1p(Lanes x) { return log1p(x, 1.0 / (1.0 + x)); }

/// log x, and 0 at x = 0, where the caller multiplies it by x.
SLSFAST_INLINE Lanes log_or_zero(Lanes x) { return log(select(x > 0.0, x, 1.0)); }

/// exp(x²)·erfc(x) for x ≥ 0. The polynomial is the Chebyshev approximation of (x + 4)·erfcx(x)
/// in t = (x − 4)/(x + 4); its error is below 1e-16.
SLSFAST_INLINE Lanes erfcx(Lanes x) {
  static constexpr double coefficients[] = {
      -7.944018485302844e-11, 1.2056126062984292e-09,  7.222424596874441e-10,
      -1.526554076688144e-08, -3.182121907418952e-10,  1.2250562055093895e-07,
      -7.434152285508793e-08, -8.436204025935838e-07,  1.4234901914411334e-06,
      4.692357838082319e-06,  -1.8860623869611078e-05, -3.634189815734303e-06,
      0.00017681275582467033, -0.0004550529764852597,  -0.0002809588561761663,
      0.006112055709425008,   -0.02637005334114636,    0.0763815149035804,
      -0.1740109372398951,    0.33085158787832425,     -0.5408538313132359,
      0.7732087022652305,     -0.976548729080882,      1.095995661000491};
  const Lanes reciprocal = 1.0 / (x + 4.0);
  return polynomial((x - 4.0) * reciprocal, coefficients) * reciprocal;
}

/// 1 − (1 − e⁻ᵗ)/t = t/2! − t²/3! + …, for 0 ≤ t ≤ ½, where the closed form cancels.
SLSFAST_INLINE Lanes exponential_shortfall(Lanes t) {
  Lanes series = 1.0;
  for (int k = 16; k > 2; --k) series = 1.0 - series * t * (1.0 / k);
  return 0.5 * t * series;
}

} // namespace slsfast::detail::SLSFAST_ISA
