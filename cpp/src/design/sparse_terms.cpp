#include "design/sparse_terms.hpp"

#include <utility>

#include "design/indexed.hpp"

namespace slsfast::detail {
namespace {

/// Call `use` with a function that gives a row's value in the strand, or its square.
template <class Use> void with_values(const Strand& strand, bool squared, Use use) {
  const double* values = strand.values;
  if (!values) return use([](Index) { return 1.0; });
  if (squared) return use([values](Index i) { return values[i] * values[i]; });
  use([values](Index i) { return values[i]; });
}

} // namespace

SparseTerm::SparseTerm(Term given, Index first, Index cols)
    : term(std::move(given)), place(first),
      origin(static_cast<std::int32_t>(term.coding() ? 0 : first)),
      spare(static_cast<std::int32_t>(term.coding() ? term.products() : cols + 1)) {
  if (term.parts().size() > 1 || !term.is_dummies()) return;
  by_code = *term.parts()[0].columns[0].slots();
  for (std::int32_t& slot : by_code) slot = slot < 0 ? spare : origin + slot;
}

SparseTermReader::SparseTermReader(const std::vector<SparseTerm>& terms) : terms_(terms) {
  for (const SparseTerm& one : terms) {
    strands_.resize(strands_.size() + one.term.stored());
    if (!one.term.is_dummies()) valued_ += one.term.stored();
  }
}

void SparseTermReader::load(Index first, Index rows) {
  rows_ = rows;
  const Index pitch = rows + kPadding; // so that the strands do not share their cache sets
  indices_.resize(pitch * strands_.size());
  values_.resize(pitch * valued_);
  starts_.resize(rows);
  std::int32_t *index = indices_.data(), *starts = starts_.data();
  double* values = values_.data();
  Strand* strand = strands_.data();
  for (const SparseTerm& one : terms_) {
    if (!one.by_code.empty()) {
      const std::int32_t* codes = read_codes(one.term.parts()[0].columns[0], first, rows, starts);
      const std::int32_t* by_code = one.by_code.data();
      for (Index i = 0; i < rows; ++i) index[i] = by_code[codes[i]];
      *strand++ = {std::exchange(index, index + pitch), nullptr};
      continue;
    }
    evaluator_.evaluate(one.term, first, rows, starts, values, pitch);
    for (const std::int32_t offset : one.term.offsets()) {
      const std::int32_t origin = one.origin + offset, spare = one.spare;
      for (Index i = 0; i < rows; ++i) index[i] = starts[i] < 0 ? spare : starts[i] + origin;
      *strand++ = {std::exchange(index, index + pitch),
                   one.term.is_dummies() ? nullptr : std::exchange(values, values + pitch)};
    }
  }
}

void SparseTermReader::multiply(const double* coef, double* eta, bool squared) {
  const Strand* next = strands_.data();
  for (const SparseTerm& one : terms_) {
    const Strand* strands = std::exchange(next, next + one.term.stored());
    const double* table = coef;
    if (const Coding* coding = one.term.coding()) {
      if (squared) {
        for (Index i = 0; i < rows_; ++i)
          entries_of(one, strands, i, [&](Index j, double x) { eta[i] += x * x * coef[j]; });
        continue;
      }
      by_product_.assign(one.spare + 1, 0.0);
      coding->multiply(coef + one.place, by_product_.data());
      table = by_product_.data();
    }
    for (; strands != next; ++strands)
      with_values(*strands, squared, [=, rows = rows_, index = strands->index](auto value) {
        for (Index i = 0; i < rows; ++i) eta[i] += table[index[i]] * value(i);
      });
  }
}

void SparseTermReader::add_transposed(const double* r, double* sums, bool squared) {
  const Strand* next = strands_.data();
  for (const SparseTerm& one : terms_) {
    const Strand* strands = std::exchange(next, next + one.term.stored());
    const Coding* coding = one.term.coding();
    if (coding && squared) {
      for (Index i = 0; i < rows_; ++i)
        entries_of(one, strands, i, [&](Index j, double x) { sums[j] += x * x * r[i]; });
      continue;
    }
    if (coding) by_product_.assign(one.spare + 1, 0.0);
    double* table = coding ? by_product_.data() : sums;
    for (; strands != next; ++strands)
      with_values(*strands, squared, [=, rows = rows_, index = strands->index](auto value) {
        add_at(
            table, rows, [index](Index i) { return index[i]; },
            [=](Index i) { return r[i] * value(i); });
      });
    if (coding) coding->add_transposed(table, sums + one.place);
  }
}

} // namespace slsfast::detail
