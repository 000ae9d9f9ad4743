// Finds the rows that a combination of factors and columns separates.
//
// Such a combination z moves some rows toward the limit at which their y lies, and no row in any
// other way. The iterative rectifier of Correia, Guimarães and Zylkin looks for it by least
// squares: regress the allowed part of z on the factors and columns, with a heavy weight where z
// has to be 0, and repeat. Here it starts from a Newton step, which under separation is nearly such
// a z already.
#pragma once

#include <vector>

#include "solve/absorbed/drops.hpp"
#include "solve/absorbed/joint_system.hpp"

namespace slsfast::detail {

struct SeparatedRows {
  std::vector<Index> rows; ///< Empty if no combination was found. There may be others.
  Vector direction;        ///< Its coefficients, scaled so that the farthest row moves by 1.
};

// Both overwrite what the system has measured.
SeparatedRows rectify(JointSystem& system, const Fixed& fixed, Vector direction);
/// Start from the rows whose weighted curvature at `coef` is below `faint`. They may have gone so
/// far toward their limit that a Newton step no longer sees them.
SeparatedRows rectify_faint(JointSystem& system, const Fixed& fixed, const Vector& coef,
                            const RowTerms& loss, double faint);

} // namespace slsfast::detail
