#include "solve/problem/totals.hpp"

#include <algorithm>
#include <cmath>

#include "errors.hpp"

namespace slsfast::detail {

Totals::Totals(const Sums& sums) {
  if (sums.totals.empty()) return;
  const std::vector<double>&sum = sums.totals, &most = sums.peaks;
  count = sum[total::count];
  weight = sum[total::weight];
  response = sum[total::response];
  offset = sum[total::offset];
  exposure = sum[total::exposure];
  saturated = sum[total::saturated];
  log_choices = sum[total::log_choices];
  fractional = sum[total::fractions] > 0.0;
  class_weights.assign(sum.begin() + total::first_class, sum.end());
  least_weight = -most[peak::minus_weight];
  y = {-most[peak::minus_y], most[peak::y]};
  offsets = {-most[peak::minus_offset], most[peak::offset]};
  clusters = static_cast<Index>(std::clamp(most[peak::cluster] + 1.0, 0.0, 1e18));
}

void Totals::check_rows(Index rows) const {
  if (rows == 0) refuse("X has no rows.");
  if (count == 0.0) refuse("sample_weight is zero in every row, so there is nothing to fit.");
  if (!std::isfinite(weight + response + offset + exposure))
    refuse("y, sample_weight or offset is so large that its sum overflows. Rescale it.");
}

void Totals::check_response(const FamilyTraits& traits) const {
  if (y.lower > y.upper) refuse("y is missing.");
  for (std::size_t k = 0; k < class_weights.size(); ++k)
    if (class_weights[k] == 0.0)
      refuse("Class number ", k, " of y has no rows, or their sample_weight is all zero.");
  if (traits.predictors > 1) return;
  const double lowest = std::max(traits.response.lower, traits.mean.lower);
  const double highest = std::min(traits.response.upper, traits.mean.upper);
  if (y.lower == y.upper && (y.upper <= lowest || y.lower >= highest))
    refuse("y is all ", y.lower, " (one class only) in the rows whose weight is not zero, so the ",
           traits.name, " model has no finite fit.");
  const double mean = response / weight;
  if (mean <= traits.mean.lower || mean >= traits.mean.upper)
    refuse("The mean of y is ", mean, ", but the ", traits.name, " family's mean lies between ",
           traits.mean.lower, " and ", traits.mean.upper, ".");
}

} // namespace slsfast::detail
