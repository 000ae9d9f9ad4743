// Which kernel tables this CPU can run.
#pragma once

#include <vector>

#include "kernel/kernels.hpp"

namespace slsfast::detail {

/// The baseline first, the best last.
std::vector<const Kernels*> supported_kernels();

} // namespace slsfast::detail
