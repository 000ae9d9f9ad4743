// Random folds for cross-validation.
#pragma once

#include <cstdint>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

/// Each row's fold. The folds' sizes differ by at most one row, in all and within each stratum.
/// Strata are numbered from 0.
std::vector<std::int32_t> deal_folds(const std::int32_t* strata, Index rows, int folds,
                                     std::uint64_t seed);

} // namespace slsfast::detail
