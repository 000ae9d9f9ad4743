// The sizes beyond which a problem is refused at once.
#pragma once

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

constexpr Index kMaxCoefficients = 20000;       // a Hessian of this side takes 3.2 GB
constexpr Index kMaxWideCoefficients = 1 << 26; // with a penalty; each vector takes 0.5 GB
constexpr int kMaxClasses = 100;
constexpr int kMaxThreads = 1024;

} // namespace slsfast::detail
