#include "pass/data.hpp"

#include <algorithm>
#include <functional>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

template <class Combine>
void merge(std::vector<double>& into, const std::vector<double>& from, Combine combine) {
  if (into.empty()) {
    into = from;
  } else if (!from.empty()) {
    if (into.size() != from.size()) refuse("These sums come from data with different columns.");
    std::transform(into.begin(), into.end(), from.begin(), into.begin(), combine);
  }
}

} // namespace

Sums& Sums::operator+=(const Sums& other) {
  merge(totals, other.totals, std::plus<>());
  merge(peaks, other.peaks, [](double a, double b) { return std::max(a, b); });
  merge(gradient, other.gradient, std::plus<>());
  merge(matrix, other.matrix, std::plus<>());
  merge(diagonal, other.diagonal, std::plus<>());
  drawn += other.drawn;
  return *this;
}

} // namespace slsfast::detail
