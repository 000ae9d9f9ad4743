// The columns that the absorbed factors and the earlier columns explain.
#pragma once

#include <vector>

#include "solve/absorbed/joint_system.hpp"

namespace slsfast::detail {

struct Aliasing {
  std::vector<Index> columns;
  Matrix gram; ///< Of the residual columns, under the rows' own weights.
};

/// Project X on the factors for the first time, and see what is left of each column.
Aliasing project_and_alias(JointSystem& system);

} // namespace slsfast::detail
