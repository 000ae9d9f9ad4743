// A model's effects, for rows that it may not have been fitted to.
#pragma once

#include "pass/table.hpp"
#include "slsfast/fit.hpp"

namespace slsfast::detail {

/// Refuse a model that lacks an effect, or NaN, for some code of the table's, or has effects that
/// the table has no codes for.
void check_effects(const Coefficients& model, const Data& data);

/// As `predict_rows`, with each row's effects added. A row at a level whose effect is NaN gets NaN.
void predict_absorbed(const Table& table, const Coefficients& model, Prediction kind, double* out);

} // namespace slsfast::detail
