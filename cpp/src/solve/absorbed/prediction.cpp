#include "solve/absorbed/prediction.hpp"

#include <cmath>

#include "errors.hpp"
#include "family/classes.hpp"
#include "pass/predict.hpp"
#include "solve/absorbed/absorbed.hpp"
#include "solve/absorbed/factors.hpp"

namespace slsfast::detail {

namespace {

/// Rows whose means are taken at once: enough to repay a call, and few enough to stay in cache.
constexpr Index kPredictedRows = 1024;

} // namespace

void check_effects(const Coefficients& model, const Data& data) {
  const Table* table = with_absorbed(data);
  const std::size_t given = table ? table->inputs().absorb.size() : 0;
  if (given != model.effects.size())
    refuse("The model has effects for ", model.effects.size(), " absorbed factors, but absorb has ",
           given, ".");
  if (!table) return;
  if (classes_of(data.family()) > 0) refuse("absorb does not go with the multinomial family.");
  const Factors factors(table->inputs().absorb, table->rows(), table->context());
  for (Index f = 0; f < factors.count(); ++f) {
    const std::vector<double>& effects = model.effects[f];
    if (factors[f].levels > static_cast<Index>(effects.size()))
      refuse("Absorbed factor ", f, " has the level ", factors[f].levels - 1,
             ", but the model has only ", effects.size(), " effects for it.");
    for (const double effect : effects)
      if (std::isinf(effect))
        refuse("The model has an infinite effect for absorbed factor ", f, ".");
  }
}

void predict_absorbed(const Table& table, const Coefficients& model, Prediction kind, double* out) {
  const Inputs& inputs = table.inputs();

  predict_rows(table, model, Prediction::link, out);
  const Index block = std::max(kPredictedRows, table.family().traits().batch_rows);
  table.context().for_runs(table.rows(), block, [&](Index first, Index rows) {
    std::vector<double> values(5 * rows);
    double *own = out + first, *eta = values.data(), *mean = eta + rows;
    for (std::size_t f = 0; f < inputs.absorb.size(); ++f)
      for (Index i = 0; i < rows; ++i) own[i] += model.effects[f][inputs.absorb[f].data[first + i]];
    if (kind == Prediction::link || rows == 0) return;
    for (Index i = 0; i < rows; ++i) eta[i] = std::isnan(own[i]) ? 0.0 : own[i];
    table.family().mean(rows, eta, {mean, mean + rows, mean + 2 * rows, mean + 3 * rows});
    for (Index i = 0; i < rows; ++i) own[i] = std::isnan(own[i]) ? own[i] : mean[i];
  });
}

} // namespace slsfast::detail
