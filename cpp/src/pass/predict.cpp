#include "pass/predict.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>

namespace slsfast::detail {

void predict_rows(const Table& table, const Coefficients& model, Prediction kind, double* out) {
  const auto classes = static_cast<Index>(model.intercept.size()), cols = table.cols();
  std::vector<std::vector<double>> coefs(classes, by_column(cols));
  for (Index k = 0; k < classes; ++k)
    *std::copy_n(model.coef.begin() + k * cols, cols, coefs[k].begin()) = model.intercept[k];
  table.inputs().check_vectors(table.family().traits());

  std::atomic<bool> flawed{false};
  table.scan({true, kind == Prediction::mean}, [&](int, const Workplace& place) -> Table::Visitor {
    return [&, place, scratch = place.by_row(2 * classes + 3)](const Block& block) mutable {
      const Index rows = block.rows;
      double *eta = scratch.data(), *mean = eta + classes * rows, *spare = mean + classes * rows;
      for (Index k = 0; k < classes; ++k) place.reader.multiply(coefs[k].data(), eta + k * rows);
      block.add_offset(eta);
      if (!std::all_of(eta, mean, [](double x) { return std::isfinite(x); })) flawed = true;
      if (kind == Prediction::link) {
        mean = eta;
      } else if (classes == 1) {
        place.family.mean(rows, eta, {mean, spare, spare + rows, spare + 2 * rows});
      } else {
        for (Index k = 1; k < classes; ++k)
          for (Index i = 0; i < rows; ++i) eta[k * rows + i] -= eta[i];
        place.kernels.softmax(rows, static_cast<int>(classes), eta + rows, nullptr, mean, nullptr,
                              nullptr);
      }
      for (Index k = 0; k < classes; ++k)
        for (Index i = 0; i < rows; ++i) out[(block.first + i) * classes + k] = mean[k * rows + i];
    };
  });
  if (flawed) table.inputs().check_matrix();
}

} // namespace slsfast::detail
