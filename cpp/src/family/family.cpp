// The Family base classes.
#include "slsfast/family.hpp"

#include <limits>
#include <utility>

#include "errors.hpp"
#include "family/classes.hpp"

namespace slsfast {

Family::Family(FamilyTraits traits) : traits_(std::move(traits)) {
  if (traits_.predictors != 1 || detail::classes_of(traits_) > 0)
    detail::refuse(
        "A family of your own must have 1 predictor, and a name other than 'multinomial'.");
}

Family::~Family() = default;

double Family::saturated(double) const { return 0.0; }

double Family::link(double) const { return std::numeric_limits<double>::quiet_NaN(); }

void CanonicalFamily::loss(Index rows, const double* eta, const double* y,
                           const LossTerms& out) const {
  for (Index i = 0; i < rows; ++i) {
    const Cumulant psi = cumulant(eta[i]);
    out.value[i] = psi.value - y[i] * eta[i];
    out.gradient[i] = psi.first - y[i];
    out.curvature[i] = out.information[i] = psi.second;
  }
}

void CanonicalFamily::mean(Index rows, const double* eta, const MeanTerms& out) const {
  for (Index i = 0; i < rows; ++i) {
    const Cumulant psi = cumulant(eta[i]);
    out.value[i] = psi.first;
    out.first[i] = psi.second;
    out.second[i] = psi.third;
    out.third[i] = psi.fourth;
  }
}

} // namespace slsfast
