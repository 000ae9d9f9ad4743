// How far a small penalty has moved a fit, estimated for a small share of what the fit cost.
#pragma once

#include "pass/table.hpp"
#include "slsfast/fit.hpp"

namespace slsfast::detail {

/// The distance from a penalised optimum to the unpenalised one, in standard errors, roughly.
///
/// It counts only directions in which the data are weak because of their units or of collinearity.
/// Aliased columns, separation and rare levels, for which the penalty is there, add nothing.
double penalty_shift(const Table& table, const Coefficients& model, const Options& options);

} // namespace slsfast::detail
