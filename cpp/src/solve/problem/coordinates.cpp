#include "solve/problem/coordinates.hpp"

#include <algorithm>

#include "errors.hpp"

namespace slsfast::detail {

void check_model(const Coefficients& model, const Data& data, const char* name) {
  const auto rows = static_cast<std::size_t>(std::max(1, classes_of(data.family())));
  if (model.coef.size() != rows * data.shift().size())
    refuse(name, " has ", model.coef.size(), " coefficients, but X's ", data.cols(),
           " columns need ", rows * data.shift().size(), ".");
  if (!model.intercept.empty() && model.intercept.size() != rows)
    refuse(name, " has ", model.intercept.size(), " intercepts, but needs ", rows, ".");
  if (!to_vector(model.coef).allFinite() || !to_vector(model.intercept).allFinite())
    refuse(name, " has a coefficient that is not finite.");
}

Vector to_internal(const Coefficients& model, const Data& data, bool all_classes) {
  const Index cols = data.cols(), classes = classes_of(data.family());
  Matrix coef = Matrix::Zero(cols + 1, std::max<Index>(1, classes));
  coef.bottomRows(cols) = to_vector(model.coef).reshaped(cols, coef.cols());
  if (!model.intercept.empty()) coef.row(0) = to_vector(model.intercept);
  for (Index k = 0; k < coef.cols(); ++k)
    coef(0, k) += to_vector(data.shift()).dot(coef.col(k).tail(cols));
  if (all_classes)
    coef.row(0).array() -= double{coef(0, 0)};
  else if (classes > 0)
    coef = Matrix(coef.rightCols(classes - 1).colwise() - coef.col(0));
  return coef.reshaped();
}

Coefficients to_public(const Vector& internal, const Data& data, bool center_classes) {
  const Index cols = data.cols(), classes = classes_of(data.family());
  Matrix coef = Matrix::Zero(cols + 1, std::max<Index>(1, classes));
  std::copy_backward(internal.begin(), internal.end(), coef.data() + coef.size());
  for (Index k = 0; k < coef.cols(); ++k)
    coef(0, k) -= to_vector(data.shift()).dot(coef.col(k).tail(cols));
  if (classes > 0 && center_classes) {
    auto undetermined = coef.topRows(internal.size() == coef.size() ? 1 : cols + 1);
    undetermined.colwise() -= Vector(undetermined.rowwise().mean());
  }
  return {to_list(Matrix(coef.bottomRows(cols)).reshaped()), to_list(coef.row(0).transpose())};
}

} // namespace slsfast::detail
