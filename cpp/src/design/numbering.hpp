// Turns identifiers, of which there may be millions, into codes from 0.
#pragma once

#include <cstdint>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

/// Returns the distinct values in increasing order, and writes each row's place among them.
std::vector<std::int64_t> number_values(const std::int64_t* values, Index rows,
                                        std::int32_t* codes);

} // namespace slsfast::detail
