// What tells the multinomial family from the others.
#pragma once

#include "slsfast/family.hpp"

namespace slsfast::detail {

/// The number of classes for multinomial, and else 0.
inline int classes_of(const FamilyTraits& traits) {
  return traits.name == "multinomial" ? traits.predictors + 1 : 0;
}

inline int classes_of(const Family& family) { return classes_of(family.traits()); }

struct FamilyAccess {
  static void set_classes(Family& family, int classes) {
    family.traits_.name = "multinomial";
    family.traits_.predictors = classes - 1;
    family.traits_.response.upper = classes - 1;
  }
};

} // namespace slsfast::detail
