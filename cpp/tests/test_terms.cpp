// A design of terms gives the sums of the same matrix written out in full.
#include <doctest/doctest.h>

#include <numeric>

#include "design/term.hpp"
#include "numbers.hpp"

using namespace slsfast::detail;

namespace {

constexpr Index kRows = 203;
using Columns = std::vector<Vector>;

/// A part, and its columns in full.
struct Twin {
  Part part;
  Columns full;
};

Column view(const Vector& x) { return Column({{x.data(), kRows, 1, Scalar::f64}}); }

Twin factor(const std::vector<std::int32_t>& codes, std::vector<std::int32_t> slots) {
  const Column column({{codes.data(), kRows, 1, Scalar::i32}}, slots);
  Columns full(column.width(), Vector(kRows));
  for (Index i = 0; i < kRows; ++i)
    if (slots[codes[i]] >= 0) full[slots[codes[i]]][i] = 1.0;
  return {{{column}}, full};
}

/// The four hat functions with knots at −9, 0, 1 and 9.
Twin hats(const Vector& x) {
  const Vector knots{-9, 0, 1, 9};
  std::vector<Pieces::Frame> frames;
  Vector coefficients(3 * 2 * 4);
  Columns full(4, Vector(kRows));
  for (Index k = 0; k < 3; ++k) {
    const double low = knots[k], high = knots[k + 1];
    frames.push_back({low, high, 1 / (high - low)});
    coefficients[8 * k + k] = coefficients[8 * k + 4 + k + 1] = 1.0;
    for (Index i = 0; i < kRows; ++i) {
      if (x[i] < low || x[i] >= high) continue;
      full[k + 1][i] = (x[i] - low) / (high - low);
      full[k][i] = 1 - full[k + 1][i];
    }
  }
  return {{{view(x)}, std::make_shared<Pieces>(Vector{0, 1}, frames, 1, 4, coefficients.data())},
          full};
}

struct Example {
  Example() {
    for (Index i = 0; i < kRows; ++i) g[i] = static_cast<int>(i % 3), h[i] = i * i % 7 % 4;
    for (Index i = 0; i < kRows; ++i) whole_numbers[i] = static_cast<double>(i % 9);
    const Twin number{{{view(x)}}, {x}}, pair{{{view(x), view(z)}}, {x, z}};
    const Twin reduced = factor(g, {-1, 0, 1}), whole = factor(g, {0, 1, 2});
    const Twin other = factor(h, {1, -1, 0, 2});
    add({number});
    add({reduced});
    add({hats(x)});
    add({hats(whole_numbers)});
    add({pair, number}, 2.0);
    add({reduced, other});
    add({other}, 3.0);
    add({other, hats(z)});
    add({hats(x), hats(z), reduced});
    add({whole}, 1.0, true);
    add({whole, pair}, 1.0, true);
    add({whole, hats(x)}, 1.0, true);
  }

  /// With `summed`, the first part has three levels, in sum coding.
  void add(const std::vector<Twin>& twins, double scale = 1.0, bool summed = false) {
    Columns products{Vector(kRows, scale)};
    std::vector<Part> parts;
    for (const Twin& twin : twins) {
      parts.push_back(twin.part);
      Columns next;
      for (const Vector& by : twin.full)
        for (Vector product : products) {
          for (Index i = 0; i < kRows; ++i) product[i] *= by[i];
          next.push_back(product);
        }
      products = next;
    }
    auto coding = std::make_shared<Coding>();
    coding->entries.clear();
    for (std::size_t j = 0; j < products.size(); ++j, coding->entries.end_row()) {
      if (summed && j % 3 == 2) {
        coding->entries.put(coding->cols - 2, -1.0);
        coding->entries.put(coding->cols - 1, -1.0);
        continue;
      }
      full.push_back(products[j]);
      for (Index i = 0; summed && i < kRows; ++i) full.back()[i] -= products[j / 3 * 3 + 2][i];
      coding->entries.put(coding->cols++, 1.0);
    }
    terms.emplace_back(parts, scale, summed ? coding : nullptr);
  }

  Vector x = normal(kRows, 1), z = normal(kRows, 2), whole_numbers = Vector(kRows);
  std::vector<std::int32_t> g = std::vector<std::int32_t>(kRows), h = g;
  std::vector<Term> terms;
  Columns full;
};

/// Everything that a reader can say about the rows from 3 on, end to end.
Vector answers(const Design& design) {
  const Index cols = design.cols(), rows = kRows - 3;
  Vector shift = by_column(cols), coef = normal(cols + 1, 3), r = normal(rows, 4), all;
  shift[cols] = -1.0;
  coef.resize(shift.size());
  const auto keep = [&](const Vector& values, Index count) {
    all.insert(all.end(), values.begin(), values.begin() + count);
  };
  const auto reader = design.reader(kernels(), shift.data());
  reader->load(3, rows, -1);

  Vector eta(rows), sums = by_column(cols);
  reader->multiply(coef.data(), eta.data()), keep(eta, rows);
  reader->multiply_squares(coef.data(), eta.data()), keep(eta, rows);
  reader->add_transposed(r.data(), sums.data()), keep(sums, cols + 1);
  reader->add_squares(r.data(), sums.data()), keep(sums, cols + 1);
  reader->add_row(17, 0.5, sums.data()), keep(sums, cols + 1);

  std::vector<std::int32_t> picked(rows);
  std::iota(picked.begin(), picked.end(), 0);
  Vector copied(rows * cols), expanded(rows * cols), factors = normal(rows, 5);
  reader->copy_rows({picked.data(), rows}, copied.data(), cols), keep(copied, rows * cols);
  const SparseBlock block = reader->compressed({picked.data(), rows});
  for (Index i = 0; i < rows; ++i)
    for (Index at = block.starts[i]; at < block.starts[i + 1]; ++at)
      expanded[i * cols + block.columns[at]] = block.values[at];
  keep(expanded, rows * cols);

  for (double& factor : factors) factor = std::abs(factor);
  const auto gram = reader->gram(false, [] {});
  for (const Index skipped : {Index{160}, Index{0}}) {
    Vector matrix((cols + 1) * (cols + 1));
    gram->add({picked.data() + skipped, factors.data(), rows - skipped});
    gram->flush(matrix.data()), keep(matrix, (cols + 1) * (cols + 1));
  }
  return all;
}

} // namespace

TEST_CASE("terms read as their products do") {
  const Example example;
  const auto cols = static_cast<Index>(example.full.size());
  Vector by_rows(kRows * cols);
  for (Index j = 0; j < cols; ++j)
    for (Index i = 0; i < kRows; ++i) by_rows[i * cols + j] = example.full[j][i];
  CHECK(gap(answers(*term_design(kRows, example.terms)),
            answers(*row_design(by_rows.data(), false, kRows, cols, cols))) < 1e-11);
}

TEST_CASE("a product that overflows is a flaw") {
  Vector x = normal(kRows, 1);
  x[5] = 1e200;
  const Part part{{view(x)}};
  const Flaws flaws = term_design(kRows, {Term(view(x)), Term({part, part})})->find_flaws();
  CHECK(flaws.count == 1);
  CHECK(flaws.row == 5);
  CHECK(flaws.column == 1);
}
