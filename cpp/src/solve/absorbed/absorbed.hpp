// A whole fit with absorbed factors, and the check of one.
#pragma once

#include "pass/table.hpp"
#include "slsfast/fit.hpp"

namespace slsfast::detail {

/// The table, if the data are one and it has factors to absorb; else null.
const Table* with_absorbed(const Data& data);

Result fit_absorbed(const Table& table, const Options& options);
/// It leaves out the rows that a fit would.
double check_absorbed(const Table& table, const Coefficients& model, const Options& options);

} // namespace slsfast::detail
