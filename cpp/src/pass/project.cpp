// Projection: a table whose few columns are linear scores of another's.
#include <algorithm>

#include "design/column.hpp"
#include "pass/table.hpp"

namespace slsfast::detail {
namespace {

/// Uninitialised. In small pages its faults would cost more than a pass.
std::unique_ptr<double[]> allocate(Index size) {
  std::unique_ptr<double[]> values(new double[static_cast<std::size_t>(size)]);
  prefer_huge_pages(values.get(), size * sizeof(double));
  return values;
}

/// Inputs that own their columns, and keep alive those whose vectors they share.
struct Projection : Inputs {
  using Inputs::Inputs;
  std::unique_ptr<double[]> storage;
  std::shared_ptr<const Inputs> source;
};

} // namespace

Table Table::project(const std::vector<std::vector<double>>& columns,
                     const std::vector<double>& offset_coef) const {
  const auto count = static_cast<Index>(columns.size());
  std::vector<std::vector<double>> coefs;
  for (const auto& coef : columns) coefs.push_back(intercept_last(coef.data(), cols()));
  if (!offset_coef.empty()) coefs.push_back(intercept_last(offset_coef.data(), cols()));

  // A sample's vectors are gathered; the whole table's are shared.
  Observations observations{inputs_->y, inputs_->sample_weight, inputs_->offset};
  std::vector<VectorView*> gathered;
  for (VectorView* vector : {&observations.y, &observations.sample_weight, &observations.offset})
    if (vector->data && !runs_.empty()) gathered.push_back(vector);
  auto storage = allocate(rows_ * static_cast<Index>(coefs.size() + gathered.size()));
  const auto column = [&](std::size_t k) { return storage.get() + static_cast<Index>(k) * rows_; };

  scan({true, false}, [&](int, const Workplace& place) -> Visitor {
    return [&, &reader = place.reader](const Block& block) {
      for (std::size_t k = 0; k < coefs.size(); ++k)
        reader.multiply(coefs[k].data(), column(k) + block.position);
      if (!offset_coef.empty()) block.add_offset(column(count) + block.position);
      for (std::size_t k = 0; k < gathered.size(); ++k)
        std::copy_n(gathered[k]->data + block.first, block.rows,
                    column(coefs.size() + k) + block.position);
    };
  });

  for (std::size_t k = 0; k < gathered.size(); ++k)
    *gathered[k] = {column(coefs.size() + k), rows_};
  if (!offset_coef.empty()) observations.offset = {column(count), rows_};
  auto projection = std::make_shared<Projection>(
      dense_design(storage.get(), Scalar::f64, rows_, count, 1, rows_), observations);
  projection->storage = std::move(storage);
  projection->source = inputs_;
  return Table(projection, *family_, *context_, false).uncounted();
}

} // namespace slsfast::detail
