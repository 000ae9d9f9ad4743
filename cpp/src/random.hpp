// Random numbers that are the same on every platform, which the standard distributions are not.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

class Random {
public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  std::uint32_t bits() { return static_cast<std::uint32_t>(engine_()); }
  Index below(Index bound) {
    return static_cast<Index>(engine_() % static_cast<std::uint64_t>(bound));
  }
  /// By Box and Muller's transform.
  double normal() {
    const double radius = std::sqrt(-2.0 * std::log(uniform()));
    return radius * std::cos(6.283185307179586 * uniform());
  }

private:
  double uniform() { return (bits() + 0.5) / 4294967296.0; }

  std::mt19937_64 engine_;
};

} // namespace slsfast::detail
