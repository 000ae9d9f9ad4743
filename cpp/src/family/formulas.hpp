// The fused formulas of the common families, compiled with the kernels. `loss` gives half the unit
// deviance and its derivatives in η, written so that neither tail cancels or overflows early.
#pragma once

#include "kernel/kernels.hpp"
#include "kernel/special.hpp"

namespace slsfast::detail::SLSFAST_ISA {

struct Loss {
  Lanes value, gradient, curvature, information;
};

struct Mean {
  Lanes value, first, second, third;
};

/// y·log y + (1 − y)·log(1 − y), which is 0 unless y is a proportion.
SLSFAST_INLINE Lanes negative_entropy(Lanes y) {
  if (!any(y * (1.0 - y) > 0.0)) return 0.0;
  return y * log_or_zero(y) + (1.0 - y) * log_or_zero(1.0 - y);
}

/// σ(z) and 1 − σ(z) from one exponential and one division.
struct Sigmoid {
  SLSFAST_INLINE explicit Sigmoid(Lanes z) : Sigmoid(z, exp(-abs(z))) {}
  SLSFAST_INLINE Sigmoid(Lanes z, Lanes exponential) : decay(exponential) {
    const Lanes shared = 1.0 / ((1.0 + decay) * (2.0 + decay)), larger = (2.0 + decay) * shared;
    ratio = decay * (1.0 + decay) * shared;
    value = select(z < 0.0, decay * larger, larger);
    complement = select(z < 0.0, larger, decay * larger);
  }
  /// log(1 + e^−|z|)
  SLSFAST_INLINE Lanes softplus_excess() const { return twice_atanh(ratio); }

  Lanes decay, ratio, value, complement; // ratio is decay / (2 + decay)
};

struct LogLink {
  static SLSFAST_INLINE Mean mean(Lanes eta) {
    const Lanes mu = exp(eta);
    return {mu, mu, mu, mu};
  }
};

struct Gaussian {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Lanes error = eta - y;
    return {0.5 * error * error, error, 1.0, 1.0};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) { return {eta, 1.0, 0.0, 0.0}; }
};

struct Logistic {
  static SLSFAST_INLINE Lanes ahead(Lanes eta, Lanes) { return exp(-abs(eta)); }
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double, Lanes decay) {
    const Sigmoid mu(eta, decay);
    const Lanes wrong_side = select(eta < 0.0, y, 1.0 - y), variance = mu.value * mu.complement;
    return {mu.softplus_excess() + wrong_side * abs(eta) + negative_entropy(y),
            (1.0 - y) * mu.value - y * mu.complement, variance, variance};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) {
    const Sigmoid mu(eta);
    const Lanes slope = mu.value * mu.complement;
    return {mu.value, slope, slope * (mu.complement - mu.value), slope * (1.0 - 6.0 * slope)};
  }
};

struct Poisson : LogLink {
  /// The plain loss rounds by about 1e-15·y, while that of a well-fitted count is about ½.
  static constexpr double kHugeCount = 1e6;
  /// Within this of log y, the series below is exact to rounding.
  static constexpr double kCloseFit = 2e-3;

  static SLSFAST_INLINE Lanes ahead(Lanes, Lanes y) {
    return any(abs(y * y - y) > 0.0) ? log_or_zero(y) : 0.0; // counts are often 0 or 1
  }
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double, Lanes log_y) {
    const Lanes mu = exp(eta), gap = log_y - eta;
    Lanes value = y * gap + (mu - y);
    if (any(y > kHugeCount)) {
      // With s = (y − μ)/(y + μ), log(y/μ) is 2·atanh s, and the terms that cancel drop out.
      const Lanes s = (y - mu) / (y + mu), square = s * s;
      const Lanes close = s * (y - mu) + y * s * square * (2.0 / 3.0 + 0.4 * square);
      value = select(y > kHugeCount, select(abs(gap) < kCloseFit, close, value), value);
    }
    return {value, mu - y, mu, mu};
  }
};

struct Gamma : LogLink {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Lanes ratio = y * exp(-eta);
    return {(ratio - 1.0) - (log(y) - eta), 1.0 - ratio, ratio, 1.0};
  }
};

/// Variance μ^power, for powers other than 1 (Poisson) and 2 (gamma).
struct Tweedie : LogLink {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double power) {
    const double a = 1.0 - power, b = 2.0 - power;
    const Lanes observed = select(y > 0.0, y * exp(a * eta), 0.0), expected = exp(b * eta);
    const Lanes saturated = select(y > 0.0, exp(b * log_or_zero(y)), 0.0);
    return {(saturated - observed) * (1.0 / a) + (expected - saturated) * (1.0 / b),
            expected - observed, b * expected - a * observed, expected};
  }
};

/// Variance μ + μ²/size.
struct NegativeBinomial : LogLink {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double size) {
    const Lanes z = eta - log(size);
    const Sigmoid share(z); // μ / (μ + size)
    const Lanes fitted = (y + size) * share.softplus_excess() + select(z < 0.0, -y, size) * z;
    const Lanes saturated =
        select(y > 0.0, y * log1p(size / y), 0.0) + size * log1p(y * (1.0 / size));
    return {fitted - saturated, size * share.value - y * share.complement,
            (y + size) * share.value * share.complement, size * share.value};
  }
};

/// The normal tail beyond |η| is kept apart from the body, and in logs through erfcx.
struct Probit {
  static constexpr double kRootHalf = 0.7071067811865476, kPeak = 0.3989422804014327;

  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Lanes a = abs(eta), exponent = -0.5 * a * a, decay = exp(exponent);
    const Lanes scaled_tail = 0.5 * erfcx(a * kRootHalf), tail = scaled_tail * decay;
    const Lanes per_body = 1.0 / (1.0 - tail);
    const Lanes tail_hazard = kPeak / scaled_tail, body_hazard = kPeak * decay * per_body;
    const Lanes in_tail = select(eta < 0.0, y, 1.0 - y), in_body = select(eta < 0.0, 1.0 - y, y);
    const Lanes outward = in_tail * tail_hazard - in_body * body_hazard;
    const Lanes tail_curvature =
        select(a > 1e3, 1.0 - 1.0 / (a * a), tail_hazard * (tail_hazard - a));
    return {negative_entropy(y) - in_tail * (log(scaled_tail) + exponent) -
                in_body * log1p(-tail, per_body),
            select(eta < 0.0, -outward, outward),
            in_tail * tail_curvature + in_body * body_hazard * (body_hazard + a),
            tail_hazard * body_hazard};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) {
    const Lanes decay = exp(-0.5 * eta * eta), density = kPeak * decay;
    const Lanes tail = 0.5 * erfcx(abs(eta) * kRootHalf) * decay;
    return {select(eta < 0.0, tail, 1.0 - tail), density, -eta * density,
            (eta * eta - 1.0) * density};
  }
};

/// μ = 1 − e⁻ᵗ with t = exp η. Everything is written in μ/t, which is near 1 where μ is small.
struct Cloglog {
  SLSFAST_INLINE explicit Cloglog(Lanes eta) : t(exp(min(eta, 700.0))), survival(exp(-t)) {
    const Lanes series = exponential_shortfall(min(t, 0.5));
    ratio = select(t < 0.5, 1.0 - series, (1.0 - survival) / t);
    shortfall = select(t < 0.5, series, 1.0 - ratio);
  }

  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Cloglog at(eta);
    const Lanes log_mu =
        select(at.t < 0.5, eta, 0.0) + log1p(-select(at.t < 0.5, at.shortfall, at.survival));
    const Lanes hazard = at.survival / at.ratio, miss = (1.0 - y) * at.t;
    return {miss - y * log_mu + negative_entropy(y), miss - y * hazard,
            miss + y * hazard * at.shortfall / at.ratio, at.t * hazard};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) {
    const Cloglog at(eta);
    const Lanes slope = at.t * at.survival, second = slope * (1.0 - at.t);
    return {select(at.t < 0.5, at.t * at.ratio, 1.0 - at.survival), slope, second,
            second * (1.0 - at.t) - slope * at.t};
  }

  Lanes t, survival, ratio, shortfall;
};

/// μ = exp(−exp(−η)), which is the complementary log-log model of 1 − y at −η.
struct Loglog {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Loss mirrored = Cloglog::loss(-eta, 1.0 - y, 0.0);
    return {mirrored.value, -mirrored.gradient, mirrored.curvature, mirrored.information};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) {
    const Mean mirrored = Cloglog::mean(-eta);
    return {Cloglog(-eta).survival, mirrored.first, -mirrored.second, mirrored.third};
  }
};

/// Ψ(z) = z/2 + s with s = √(1 + z²/4), so that Ψ(z)·Ψ(−z) = 1 and Ψ(z) − z = Ψ(−z).
struct Boosting {
  SLSFAST_INLINE explicit Boosting(Lanes z) {
    const Lanes s = sqrt(1.0 + 0.25 * z * z), large = s + 0.5 * abs(z), small = 1.0 / large;
    per_s = 1.0 / s;
    psi = select(z < 0.0, small, large);
    mirrored = select(z < 0.0, large, small);
    slope = 0.25 * per_s * per_s * per_s;
  }

  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Boosting at(eta);
    const Lanes negative = (1.0 - y) * at.psi, positive = y * at.mirrored;
    return {negative + positive - 2.0 * sqrt(y * (1.0 - y)), 0.5 * at.per_s * (negative - positive),
            at.slope, at.slope};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) {
    const Boosting at(eta);
    const Lanes per_square = at.per_s * at.per_s, bend = -0.75 * at.slope * per_square;
    return {0.5 * at.psi * at.per_s, at.slope, bend * eta,
            bend * (1.0 - 1.25 * eta * eta * per_square)};
  }

  Lanes per_s, psi, mirrored, slope;
};

/// Ψ(z) = z/2 + z²/4, whose loss is (μ − y)².
struct Brier {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Lanes error = 0.5 * (1.0 + eta) - y;
    return {error * error, error, 0.5, 0.5};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) { return {0.5 * (1.0 + eta), 0.5, 0.0, 0.0}; }
};

/// max(0, 1 − η)² for y = 1 and max(0, 1 + η)² for y = 0. A proportion mixes the two, less the
/// mixture's minimum. There is no mean, so η stands in for it.
struct SquaredHinge {
  static SLSFAST_INLINE Loss loss(Lanes eta, Lanes y, double) {
    const Lanes below = select(eta > 1.0, 0.0, 1.0 - eta),
                above = select(eta < -1.0, 0.0, 1.0 + eta);
    const Lanes up = y * below, down = (1.0 - y) * above;
    const Lanes curvature = 2.0 * (select(eta > 1.0, 0.0, y) + select(eta < -1.0, 0.0, 1.0 - y));
    return {up * below + down * above - 4.0 * y * (1.0 - y), 2.0 * (down - up), curvature,
            curvature};
  }
  static SLSFAST_INLINE Mean mean(Lanes eta) { return Gaussian::mean(eta); }
};

/// A family may compute one term `ahead`, in a loop of its own, and have it passed to `loss`. The
/// CPU then overlaps more rows than it can along one long chain of operations.
template <class Formulas, class = void> constexpr bool kStaged = false;
template <class Formulas> constexpr bool kStaged<Formulas, decltype(void(Formulas::ahead))> = true;

template <class Formulas>
void loss_block(double parameter, Index rows, const double* eta, const double* y,
                const LossTerms& out) {
  if constexpr (kStaged<Formulas>) {
    for_each_vector(rows, [=](Index i, Index count) SLSFAST_INLINE_LAMBDA {
      store(out.value + i, Formulas::ahead(load(eta + i, count), load(y + i, count)), count);
    });
  }
  for_each_vector(rows, [=](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const Lanes z = load(eta + i, count), response = load(y + i, count);
    Loss loss;
    if constexpr (kStaged<Formulas>)
      loss = Formulas::loss(z, response, parameter, load(out.value + i, count));
    else
      loss = Formulas::loss(z, response, parameter);
    store(out.value + i, loss.value, count);
    store(out.gradient + i, loss.gradient, count);
    store(out.curvature + i, loss.curvature, count);
    store(out.information + i, loss.information, count);
  });
}

template <class Formulas> void mean_block(Index rows, const double* eta, const MeanTerms& out) {
  for_each_vector(rows, [=](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const Mean mean = Formulas::mean(load(eta + i, count));
    store(out.value + i, mean.value, count);
    store(out.first + i, mean.first, count);
    store(out.second + i, mean.second, count);
    store(out.third + i, mean.third, count);
  });
}

template <class Formulas> constexpr FamilyKernels entry(const char* name) {
  return {name, loss_block<Formulas>, mean_block<Formulas>};
}

constexpr FamilyKernels kFamilies[] = {
    entry<Gaussian>("gaussian"), entry<Logistic>("logistic"),
    entry<Poisson>("poisson"),   entry<Gamma>("gamma"),
    entry<Tweedie>("tweedie"),   entry<NegativeBinomial>("negative_binomial"),
    entry<Probit>("probit"),     entry<Cloglog>("cloglog"),
    entry<Boosting>("boosting"), entry<Brier>("brier"),
    entry<Loglog>("loglog"),     entry<SquaredHinge>("squared_hinge"),
    {nullptr, nullptr, nullptr},
};

} // namespace slsfast::detail::SLSFAST_ISA
