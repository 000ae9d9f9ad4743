// The matrix kernels of every instruction set against plain loops. Inputs have no spare room, so
// that AddressSanitizer sees a kernel that reads past them.
#include <doctest/doctest.h>

#include <memory>
#include <string>

#include "kernel/dispatch.hpp"
#include "numbers.hpp"

using namespace slsfast::detail;

namespace {

/// One matrix, held both by rows and by columns.
template <class T> struct Block {
  static constexpr Index kFirst = 5; // rows before the block, in each column

  Block(Index n, Index p, bool has_shift)
      : rows(n), cols(p), stride(p + 3), shifted(has_shift),
        shift(shifted ? normal(p, 1) : Vector(p)) {
    const Vector values = normal((rows - 1) * stride + cols, 2);
    data.assign(values.begin(), values.end());
    columns.assign(cols, std::vector<T>(kFirst + rows));
    for (Index j = 0; j < cols; ++j) {
      for (Index i = 0; i < rows; ++i) columns[j][kFirst + i] = data[i * stride + j];
      pointers.push_back(columns[j].data());
    }
    shift.push_back(-1.0);
    shift.resize(cols + kPadding);
    for (Index i = rows - 1; i >= 0; i -= 2) picked.push_back(static_cast<std::int32_t>(i));
    for (double value : normal(picked.size(), 3)) factors.push_back(std::abs(value));
  }

  /// The shifted entry; column `cols` is the intercept's.
  double at(Index i, Index j) const { return j < cols ? data[i * stride + j] - shift[j] : 1.0; }

  static constexpr bool single = sizeof(T) == 4;
  RowBlock by_rows() const {
    return {data.data(), single, rows, cols, stride, shift.data(), {}, shifted};
  }
  ColumnBlock by_columns() const {
    return {pointers.data(), single, kFirst,        rows,   cols,
            shift.data(),    rows,   rows % 2 == 0, shifted};
  }
  Picks picks() const { return {picked.data(), factors.data(), Index(picked.size())}; }

  Index rows, cols, stride;
  bool shifted;
  Vector shift, factors;
  std::vector<T> data;
  std::vector<std::vector<T>> columns;
  std::vector<const void*> pointers;
  std::vector<std::int32_t> picked;
};

/// Shapes on both sides of each vector width and tile size.
template <class T, class Test> void for_each_block(Test test) {
  for (const Kernels* table : supported_kernels()) {
    for (Index rows : {1, 3, 8, 21, 64}) {
      for (Index cols : {1, 2, 3, 7, 8, 15, 16, 23, 24, 33, 48, 53}) {
        INFO(std::string(table->isa), ", ", rows, " by ", cols);
        for (bool shifted : {true, false}) test(*table, Block<T>(rows, cols, shifted));
      }
    }
    INFO(std::string(table->isa), ", more columns than a band");
    test(*table, Block<T>(9, kBand + 21, true));
  }
}

Vector head(Vector values, Index size) {
  values.resize(size);
  return values;
}

/// The lower triangle of Σ factor·xxᵀ added to ones, through a panel of precision P.
template <class P, class T> Vector packed_gram(const Kernels& kernels, const Block<T>& x) {
  const Index side = x.cols + 1, padded = side + kPadding, count = x.picks().count;
  const Index pitch = count + 1; // the first row stays zero
  std::vector<P> storage(padded * pitch + 64);
  void* start = storage.data();
  std::size_t room = storage.size() * sizeof(P);
  const Panel panel = {std::align(64, 1, start, room), sizeof(P) == 4, side, pitch};
  Vector out(padded * padded, 1.0), lower;
  kernels.pack(x.by_rows(), x.picks(), panel, 1);
  for (Index first = 0; first < side; first += kBand)
    kernels.rank_update(panel, pitch, first, out.data(), padded);
  for (Index i = 0; i < side; ++i)
    for (Index j = 0; j <= i; ++j) lower.push_back(out[i * padded + j]);
  return lower;
}

} // namespace

TEST_SUITE_BEGIN("kernels");

TEST_CASE_TEMPLATE("X times coef", T, double, float) {
  for_each_block<T>([](const Kernels& kernels, const Block<T>& x) {
    const Vector coef = head(normal(x.cols + 1, 4), x.cols + kPadding);
    Vector expected(x.rows), by_rows(x.rows), by_columns(x.rows);
    for (Index i = 0; i < x.rows; ++i)
      for (Index j = 0; j <= x.cols; ++j) expected[i] += x.at(i, j) * coef[j];
    kernels.multiply_rows(x.by_rows(), coef.data(), by_rows.data());
    kernels.multiply_columns(x.by_columns(), coef.data(), coef[x.cols], by_columns.data());
    CHECK(gap(by_rows, expected) < 1e-13);
    CHECK(gap(by_columns, expected) < 1e-13);
  });
}

TEST_CASE_TEMPLATE("X transposed times r", T, double, float) {
  for_each_block<T>([](const Kernels& kernels, const Block<T>& x) {
    const Vector r = normal(x.rows, 5);
    Vector expected(x.cols + kPadding, 1.0), by_rows = expected, by_columns(x.cols + 1, 1.0);
    for (Index i = 0; i < x.rows; ++i)
      for (Index j = 0; j <= x.cols; ++j) expected[j] += x.at(i, j) * r[i];
    kernels.add_transposed_rows(x.by_rows(), r.data(), by_rows.data());
    kernels.add_transposed_columns(x.by_columns(), r.data(), by_columns.data());
    CHECK(gap(by_rows, expected) < 1e-13);
    CHECK(gap(by_columns, head(expected, x.cols + 1)) < 1e-13);
  });
}

TEST_CASE_TEMPLATE("columns are transposed exactly", T, double, float) {
  for_each_block<T>([](const Kernels& kernels, const Block<T>& x) {
    const Index stride = x.cols + kPadding;
    Vector out((x.rows + kPadding) * stride), got, expected;
    kernels.transpose(x.by_columns(), out.data(), stride);
    for (Index i = 0; i < x.rows; ++i) {
      for (Index j = 0; j < x.cols; ++j) {
        got.push_back(out[i * stride + j]);
        expected.push_back(x.data[i * x.stride + j]);
      }
    }
    CHECK(got == expected);
  });
}

TEST_CASE_TEMPLATE("the Gram matrix of picked rows", T, double, float) {
  for_each_block<T>([](const Kernels& kernels, const Block<T>& x) {
    Vector expected;
    for (Index i = 0; i <= x.cols; ++i) {
      for (Index j = 0; j <= i; ++j) {
        double sum = 1.0;
        for (Index k = 0; k < x.picks().count; ++k)
          sum += x.factors[k] * x.at(x.picked[k], i) * x.at(x.picked[k], j);
        expected.push_back(sum);
      }
    }
    CHECK(gap(packed_gram<double>(kernels, x), expected) < 1e-13);
    CHECK(gap(packed_gram<float>(kernels, x), expected) < 5e-5);
  });
}

TEST_CASE_TEMPLATE("picked rows are scattered to their slots", T, double, float) {
  for_each_block<T>([](const Kernels& kernels, const Block<T>& x) {
    const Index stride = x.cols + kPadding;
    Vector expected(3 * stride, 1.0), got = expected;
    std::vector<std::int32_t> slots;
    for (Index k = 0; k < x.picks().count; ++k) {
      slots.push_back(static_cast<std::int32_t>((k + 2) % 3));
      for (Index j = 0; j <= x.cols; ++j)
        expected[slots[k] * stride + j] += x.factors[k] * x.at(x.picked[k], j);
    }
    kernels.scatter(x.by_rows(), x.picks(), slots.data(), got.data(), stride);
    CHECK(gap(got, expected) < 1e-13);
  });
}

TEST_CASE("small factors are picked by their row's draw, and raised to the threshold") {
  constexpr Index rows = 203;
  constexpr std::uint32_t phase = 123456789;
  Vector factors = normal(rows, 9);
  for (double& factor : factors) factor = std::max(factor, 0.0);
  for (double threshold : {0.0, 1.0}) {
    std::vector<std::int32_t> expected_rows;
    Vector expected_factors;
    for (std::uint32_t i = 0; i < rows; ++i) {
      if (factors[i] <= threshold * std::ldexp(phase + i * kGoldenStep, -32)) continue;
      expected_rows.push_back(static_cast<std::int32_t>(i));
      expected_factors.push_back(std::max(factors[i], threshold));
    }
    for (const Kernels* table : supported_kernels()) {
      INFO(std::string(table->isa), ", threshold ", threshold);
      std::vector<std::int32_t> listed(rows);
      Vector raised(rows);
      const auto pick = [&](const Vector& from) {
        return table->pick(rows, from.data(), threshold, phase, listed.data(), raised.data());
      };
      for (Index row : {Index{5}, rows - 1}) {
        Vector negative = factors;
        negative[row] = -1.0;
        CHECK(pick(negative).any_negative);
      }
      const Picked picked = pick(factors);
      listed.resize(picked.count);
      CHECK_FALSE(picked.any_negative);
      CHECK(listed == expected_rows);
      CHECK(head(raised, picked.count) == expected_factors);
    }
  }
}

TEST_CASE("segments of any length are summed and filled") {
  std::vector<Index> starts = {0};
  for (Index length : {3, 0, 16, 17, 1, 0, 40, 15}) starts.push_back(starts.back() + length);
  const auto rows = static_cast<Index>(starts.size()) - 1;
  const Vector values = normal(starts.back() + kPadding, 10);
  Vector sums(rows, 0.5), filled;
  for (Index i = 0; i < rows; ++i) {
    for (Index at = starts[i]; at < starts[i + 1]; ++at) {
      sums[i] += values[at];
      filled.push_back(values[i]);
    }
  }
  for (const Kernels* table : supported_kernels()) {
    INFO(std::string(table->isa));
    Vector got(rows), out(values.size());
    table->sum_segments(rows, starts.data(), values.data(), 0.5, got.data());
    table->fill_segments(rows, starts.data(), values.data(), out.data());
    CHECK(gap(got, sums) < 1e-13);
    CHECK(head(out, starts.back()) == filled);
  }
}

TEST_CASE("a product is subtracted") {
  constexpr Index m = 61, k = 19, stride = 67;
  const Vector a = normal(stride * k, 6), b = normal(stride * k, 7);
  for (const Kernels* table : supported_kernels()) {
    for (Index n : {1, 2, 29}) {
      INFO(std::string(table->isa), ", ", n, " columns");
      Vector expected = normal(stride * n, 8), got = expected;
      for (Index i = 0; i < m; ++i)
        for (Index j = 0; j < n; ++j)
          for (Index t = 0; t < k; ++t)
            expected[j * stride + i] -= a[t * stride + i] * b[t * stride + j];
      table->subtract_product(m, n, k, a.data(), b.data(), got.data(), stride);
      CHECK(gap(got, expected) < 1e-13);
    }
  }
}

TEST_SUITE_END();
