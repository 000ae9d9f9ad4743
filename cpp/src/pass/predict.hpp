// The pass that predicts.
#pragma once

#include "pass/table.hpp"

namespace slsfast::detail {

/// Write each row's prediction, or its classes' one after another. The table must not be shifted.
void predict_rows(const Table& table, const Coefficients& model, Prediction kind, double* out);

} // namespace slsfast::detail
