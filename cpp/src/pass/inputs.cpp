#include "pass/inputs.hpp"

#include <utility>

#include "errors.hpp"
#include "family/classes.hpp"

namespace slsfast::detail {
namespace {

void refuse_flaws(const char* argument, const Flaws& flaws, const std::string& column) {
  if (flaws.count == 0) return;
  const char* kind = std::isnan(flaws.value) ? "missing" : "infinite";
  const char* advice =
      !std::isnan(flaws.value) ? ". Drop or replace every infinity first."
      : column.empty()
          ? ". Drop or fill every NaN and null first, or in Python fit with missing='drop'."
          : ". Drop or fill every NaN and null first, or in Python fit with missing='drop' or "
            "missing='level'.";
  if (flaws.count == 1)
    refuse(argument, " has 1 ", kind, " value, ", column, "at row ", flaws.row, advice);
  refuse(argument, " has ", flaws.count, " ", kind, " values, the first ", column, "at row ",
         flaws.row, advice);
}

/// Refuse values that are not finite, and then the first that breaks the rule.
template <class Allowed, class... Rule>
void check(const char* argument, VectorView values, Allowed allowed, const Rule&... rule) {
  Flaws flaws;
  for (Index i = 0; i < values.size; ++i)
    if (!std::isfinite(values.data[i])) flaws.note(i, 0, values.data[i]);
  refuse_flaws(argument, flaws, "");
  for (Index i = 0; i < values.size; ++i)
    if (!allowed(values.data[i]))
      refuse(argument, " must ", rule..., ", but is ", values.data[i], " at row ", i, ".");
}

void check_response(VectorView y, const FamilyTraits& traits) {
  const Interval range = traits.response;
  const auto inside = [&](double value) { return value >= range.lower && value <= range.upper; };
  const auto label = [&](double value) { return inside(value) && is_count(value); };
  const std::string family = " for the " + traits.name + " family";
  if (classes_of(traits) > 0)
    check("y", y, label, "number the classes from 0 to ", range.upper);
  else if (std::isfinite(range.upper))
    check("y", y, inside, "be between ", range.lower, " and ", range.upper, family);
  else if (range.lower >= 0.0 && range.lower < 1e-300)
    check("y", y, inside, range.lower > 0.0 ? "be positive" : "not be negative", family);
  else
    check("y", y, inside, "be at least ", range.lower, family);
}

} // namespace

Inputs::Inputs(std::shared_ptr<const Design> X, const Observations& observations,
               ColumnName column_name)
    : Observations(observations), design(std::move(X)), name(std::move(column_name)) {
  const std::pair<const char*, VectorView*> vectors[] = {
      {"y", &y}, {"sample_weight", &sample_weight}, {"offset", &offset}, {"clusters", &clusters}};
  for (const auto& [name, vector] : vectors) {
    if (!vector->data && vector->size != 0) refuse(name, "'s data pointer is null.");
    if (vector->data && vector->size != design->rows())
      refuse(name, " has ", vector->size, " values, but X has ", design->rows(), " rows.");
  }
}

void Inputs::check_vectors(const FamilyTraits& traits) const {
  const auto not_negative = [](double w) { return w >= 0.0; };
  const auto moderate = [&](double o) { return !traits.log_link || std::abs(o) <= kMaxLogOffset; };
  check_response(y, traits);
  check("sample_weight", sample_weight, not_negative, "not be negative");
  check("offset", offset, moderate, "be on the log scale, as log(exposure) is, and so within ±",
        kMaxLogOffset);
  check("clusters", clusters, is_count, "number the clusters from 0");
}

void Inputs::check_matrix() const {
  if (matrix_checked_) return;
  const Flaws flaws = design->find_flaws();
  const bool named = name && flaws.count > 0;
  const std::string column = named ? "'" + name(flaws.column) + "'" : std::to_string(flaws.column);
  refuse_flaws("X", flaws, "in column " + column + " ");
  matrix_checked_ = true;
}

} // namespace slsfast::detail
