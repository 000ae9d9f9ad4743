// The links that any variance can be composed with. To add one, write a struct like these, list it
// in kLinks, and name it among the choices in builtin.cpp.
#pragma once

#include <cmath>
#include <limits>

#include "slsfast/family.hpp"

namespace slsfast::detail {

/// The mean at one η, and its first three derivatives. `complement` is 1 − mean, which the
/// binomial variance needs to full precision where the mean is near 1.
struct MeanAt {
  double value, first, second, third;
  double complement = 1.0 - value;
};

namespace links {

constexpr Interval kAny{}, kPositive{0.0, std::numeric_limits<double>::infinity()};

// `range` holds the means that the link can make. `limits` holds those of its ends that are
// reached only as η grows without bound, which is where data can be separated.

struct Identity {
  static constexpr Interval range = kAny, limits = kAny;
  static double eta(double mean) { return mean; }
  static MeanAt mean(double eta) { return {eta, 1.0, 0.0, 0.0}; }
};

struct Log {
  static constexpr Interval range = kPositive, limits = kPositive;
  static double eta(double mean) { return std::log(mean); }
  static MeanAt mean(double eta) {
    const double mu = std::exp(eta);
    return {mu, mu, mu, mu, std::abs(eta) < 0.1 ? -std::expm1(eta) : 1.0 - mu};
  }
};

struct Inverse {
  static constexpr Interval range = kPositive, limits = kPositive;
  static double eta(double mean) { return 1.0 / mean; }
  static MeanAt mean(double eta) {
    const double mu = 1.0 / eta, square = mu * mu;
    return {mu, -square, 2.0 * square * mu, -6.0 * square * square};
  }
};

struct Sqrt {
  static constexpr Interval range = kPositive, limits = kAny;
  static double eta(double mean) { return std::sqrt(mean); }
  static MeanAt mean(double eta) { return {eta * eta, 2.0 * eta, 2.0, 0.0}; }
};

struct InverseSquared {
  static constexpr Interval range = kPositive, limits = kPositive;
  static double eta(double mean) { return 1.0 / (mean * mean); }
  static MeanAt mean(double eta) {
    const double r = 1.0 / eta, mu = std::sqrt(r);
    return {mu, -0.5 * mu * r, 0.75 * mu * r * r, -1.875 * mu * r * r * r};
  }
};

struct Cauchit {
  static constexpr double kPi = 3.141592653589793;
  static constexpr Interval range{0.0, 1.0}, limits = range;
  static double eta(double mean) { return std::tan(kPi * (mean - 0.5)); }
  static MeanAt mean(double eta) {
    const double tail = std::atan2(1.0, std::abs(eta)) / kPi, r = 1.0 / (1.0 + eta * eta);
    const double density = r / kPi;
    return {eta < 0.0 ? tail : 1.0 - tail, density, -2.0 * eta * r * density,
            (6.0 - 8.0 * r) * r * density, eta < 0.0 ? 1.0 - tail : tail};
  }
};

} // namespace links

/// One of the structs above, as a value that can be chosen by name.
struct Link {
  template <class Formulas> static constexpr Link of(const char* name) {
    return {name, Formulas::range, Formulas::limits, Formulas::eta, Formulas::mean};
  }

  const char* name;
  Interval range, limits;
  double (*eta)(double mean);
  MeanAt (*mean)(double eta);
};

inline constexpr Link kLinks[] = {
    Link::of<links::Identity>("identity"),
    Link::of<links::Log>("log"),
    Link::of<links::Inverse>("inverse"),
    Link::of<links::Sqrt>("sqrt"),
    Link::of<links::InverseSquared>("inverse_squared"),
    Link::of<links::Cauchit>("cauchit"),
};

} // namespace slsfast::detail
