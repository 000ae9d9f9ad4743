// Zero counts that two factors separate by themselves, as is common where few people change firms.
//
// Positive counts tie levels into sets whose effects can only move together. A zero between two
// sets lets one fall against the other but not rise, so it is an arrow. It is separated unless some
// chain of arrows leads back. This needs no fit, and leaves the rectifier little to find.
#pragma once

#include "solve/absorbed/drops.hpp"

namespace slsfast::detail {

/// Such rows, for any pair of factors. Every level that has rows must have a positive y.
std::vector<Index> one_way_zeros(const Factors& factors, const KeptRows& kept, const double* y);

/// For each of `nodes` nodes a label, which two share if chains of arrows lead both ways between
/// them.
std::vector<std::int32_t> strong_components(Index nodes, const std::vector<std::int32_t>& from,
                                            const std::vector<std::int32_t>& to);

} // namespace slsfast::detail
