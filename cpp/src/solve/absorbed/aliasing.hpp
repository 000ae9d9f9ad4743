// The columns that the absorbed factors and the earlier columns explain.
#pragma once

#include <vector>

#include "solve/absorbed/joint_system.hpp"

namespace slsfast::detail {

struct Aliasing {
  std::vector<Index> columns;
  Matrix gram; ///< Of the residual columns, under the rows' own weights.
};

/// Project X on the factors for the first time, and see what is left of each column. `shift` is
/// that of the table on which the system was built.
Aliasing project_and_alias(JointSystem& system, const std::vector<double>& shift);

} // namespace slsfast::detail
