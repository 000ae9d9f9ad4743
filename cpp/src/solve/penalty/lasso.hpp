// A quadratic with an ℓ1 penalty, for penalised least squares and for proximal Newton steps.
#pragma once

#include "pass/context.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// The β that minimises gᵀδ + δᵀHδ/2 + l1·‖β‖₁, with δ = β − from. Entry 0 is not penalised.
Vector solve_lasso(const Matrix& hessian, const Vector& gradient, const Vector& from, double l1,
                   const Fixed& fixed, Context& context);

} // namespace slsfast::detail
