// The fits of one table at each of a path's penalties.
#pragma once

#include <functional>
#include <vector>

#include "pass/table.hpp"
#include "solve/path/sweep.hpp"

namespace slsfast::detail {

/// Takes each fit as it is finished, from the largest penalty down.
using TakeFit = std::function<void(Result)>;

/// `alphas` decrease, and may end in 0. `deviations` are those that `standardize` uses. The
/// first point's search begins at `start`, if that is given.
void fit_points(const Table& table, Options options, const Vector& deviations,
                std::vector<double> alphas, Verify verify, const TakeFit& take,
                const Vector& start = {});

} // namespace slsfast::detail
