// A dense quadratic with kinks, for penalised least squares and for proximal Newton steps.
#pragma once

#include "pass/context.hpp"
#include "solve/penalty/kinks.hpp"

namespace slsfast::detail {

/// The β that minimises gᵀδ + δᵀHδ/2 + kinks(β), with δ = β − from. The search begins at `guess`,
/// or at `from` if that is empty; it must be within the bounds.
Vector minimise_with_kinks(const Matrix& hessian, const Vector& gradient, const Vector& from,
                           const Kinks& kinks, const Fixed& fixed, Context& context,
                           const Vector& guess = {});

} // namespace slsfast::detail
