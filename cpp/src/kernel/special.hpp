// Special functions on vectors, accurate to a few units in the last place.
#pragma once

#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

SLSFAST_INLINE Lanes exp(Lanes x) { return wrap(ei::pexp(x.packet)); }
SLSFAST_INLINE Lanes log(Lanes x) { return wrap(ei::plog(x.packet)); }

/// Horner's rule; the highest power's coefficient comes first.
template <int N> SLSFAST_INLINE Lanes polynomial(Lanes x, const double (&coefficients)[N]) {
  Lanes value = coefficients[0];
  SLSFAST_UNROLL
  for (int i = 1; i < N; ++i) value = fma(value, x, coefficients[i]);
  return value;
}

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
