// Every kind of MatrixView gives the fit of the same numbers held densely by rows.
#include <doctest/doctest.h>

#include "problem.hpp"

using namespace slsfast;

namespace {

Problem half_zeros() {
  Problem problem("poisson", 1501, 11);
  for (double& value : problem.x) value = std::max(value, 0.0);
  return problem;
}

/// X's entry number `inner` in row or column number `outer`.
struct Lines {
  Lines(const Problem& source, Order order)
      : problem(source), by_rows(order == Order::row_major),
        count(by_rows ? source.rows : source.cols), length(by_rows ? source.cols : source.rows) {}
  double at(Index outer, Index inner) const {
    return problem.x[by_rows ? outer * problem.cols + inner : inner * problem.cols + outer];
  }
  const Problem& problem;
  bool by_rows;
  Index count, length;
};

void check_same_model(const Problem& problem, const MatrixView& X) {
  const Result result = fit(X, {problem.y}, *problem.family, tight());
  CHECK(problem.steepness(result) < 1e-5);
  CHECK(gap(predict(result, *problem.family, X), predict(result, *problem.family, problem.X())) <
        1e-13);
}

} // namespace

TEST_CASE_TEMPLATE("dense views, in both orders and with gaps", T, double, float) {
  const Problem problem = half_zeros();
  for (Order order : {Order::row_major, Order::column_major}) {
    for (Index spare : {0, 3}) {
      INFO(order, ", ", spare);
      const Lines lines(problem, order);
      const Index stride = lines.length + spare;
      std::vector<T> data(lines.count * stride - spare, std::numeric_limits<T>::quiet_NaN());
      for (Index i = 0; i < lines.count; ++i)
        for (Index j = 0; j < lines.length; ++j) data[i * stride + j] = T(lines.at(i, j));
      check_same_model(problem,
                       {data.data(), problem.rows, problem.cols, order, spare ? stride : 0});
    }
  }
}

TEST_CASE_TEMPLATE("CSR and CSC views", I, std::int32_t, std::int64_t) {
  const Problem problem = half_zeros();
  for (Order order : {Order::row_major, Order::column_major}) {
    CAPTURE(order);
    const Lines lines(problem, order);
    Vector values;
    std::vector<I> indices, starts = {0};
    for (Index i = 0; i < lines.count; ++i) {
      for (Index j = 0; j < lines.length; ++j) {
        if (lines.at(i, j) == 0.0) continue;
        values.push_back(lines.at(i, j));
        indices.push_back(I(j));
      }
      starts.push_back(I(values.size()));
    }
    const auto view = [&] {
      return MatrixView::sparse(values.data(), indices.data(), starts.data(), problem.rows,
                                problem.cols, order);
    };
    check_same_model(problem, view());
    indices.back() = I(lines.length);
    CHECK_THROWS_AS(fit(view(), {problem.y}, *problem.family), std::invalid_argument);
  }
}

TEST_CASE("a view that cannot be right is refused") {
  const Problem problem("gaussian", 20, 3);
  const auto fit_view = [&](const double* data, Index cols, Index stride) {
    return fit({data, 20, cols, Order::row_major, stride}, {problem.y}, *problem.family);
  };
  CHECK_THROWS_AS(fit_view(nullptr, 3, 0), std::invalid_argument);
  CHECK_THROWS_AS(fit_view(problem.x.data(), -3, 0), std::invalid_argument);
  CHECK_THROWS_AS(fit_view(problem.x.data(), 3, 2), std::invalid_argument);
}
