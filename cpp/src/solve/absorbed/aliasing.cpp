#include "solve/absorbed/aliasing.hpp"

#include <algorithm>

#include "errors.hpp"
#include "solve/algebra/cholesky.hpp"

namespace slsfast::detail {
namespace {

/// Each round of projection leaves about this share of a column's sum of squares still to be taken,
/// or more where the levels are weakly connected. The last is near the rounding of float64.
constexpr double kRoundShares[] = {1e-9, 1e-18, 1e-24};
/// A column that keeps this share of its sum of squares after one round is surely its own.
constexpr double kSurelyFree = 1e-3;
/// A column is aliased if it keeps less than this share. It is a little above the rounding of a
/// Gram matrix, which is what a fit with dummies could tell.
constexpr double kExplained = 1e-14;

void unit_terms(const Block& block, double*, const LossTerms& terms) {
  for (double* zero : {terms.value, terms.gradient}) std::fill_n(zero, block.rows, 0.0);
  for (double* one : {terms.curvature, terms.information}) std::fill_n(one, block.rows, 1.0);
}

} // namespace

Aliasing project_and_alias(JointSystem& system) {
  const Fixed none(system.side() - 1, false);
  if (none.empty()) return {};
  Vector coef = Vector::Zero(system.size());
  const double weight = system.measure(coef, unit_terms).curvature;
  const Vector squares = system.gram().diagonal();
  if (!squares.allFinite())
    refuse("X has values so large that their products overflow. Rescale them.");
  // A column far from 0 was rounded at its own size, before it was shifted.
  const Vector rounding = weight * (kEpsilon * system.shift()).cwiseAbs2();
  const auto explained = [&](double share) {
    return Cholesky(system.gram(), none, system.residuals().context(), 16 * kEpsilon,
                    share * squares + rounding)
        .dropped();
  };
  for (const double share : kRoundShares) {
    system.project(none, share, coef);
    system.measure(coef, unit_terms);
    if (explained(kSurelyFree).empty()) break;
  }
  return {explained(kExplained), system.gram()};
}

} // namespace slsfast::detail
