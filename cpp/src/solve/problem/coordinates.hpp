// Between the caller's coefficients and the solvers', which belong to shifted columns and, for
// multinomial, are contrasts with the first class unless an ℓ1 penalty needs all the classes.
#pragma once

#include "family/classes.hpp"
#include "pass/data.hpp"
#include "slsfast/fit.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// Refuse coefficients that do not suit the data. `name` is the argument's.
void check_model(const Coefficients& model, const Data& data, const char* name);

/// An empty intercept reads as 0.
Vector to_internal(const Coefficients& model, const Data& data, bool all_classes = false);
/// With `center_classes`, whatever the model leaves undetermined sums to 0 over the classes.
Coefficients to_public(const Vector& coef, const Data& data, bool center_classes);

} // namespace slsfast::detail
