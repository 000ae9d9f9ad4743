#include "design/sparse_terms.hpp"

#include <algorithm>
#include <utility>

#include "design/indexed.hpp"

namespace slsfast::detail {
namespace {

/// What a strand's rows hold.
enum class Entries { ones, values, squares };

template <Entries Kind> double entry(const Strand& strand, Index row) {
  if constexpr (Kind == Entries::ones) return 1.0;
  const double value = strand.values[row];
  return Kind == Entries::squares ? value * value : value;
}

// Neighbouring rows often share a level, and then each addition to its sum waits for the last. With
// several strands in one loop those waits overlap, and eta is read and written less often.
struct Multiply {
  template <Entries Kind, int Count> void run(const Strand* given) const {
    Strand strands[Count];
    std::copy_n(given, Count, strands);
    for (Index i = 0; i < rows; ++i) {
      double sum = eta[i];
      for (const Strand& strand : strands) sum += coef[strand.index[i]] * entry<Kind>(strand, i);
      eta[i] = sum;
    }
  }

  const double* coef;
  double* eta;
  Index rows;
};

struct AddTransposed {
  template <Entries Kind, int Count> void run(const Strand* given) const {
    if constexpr (Count == 1) {
      add_at(
          sums, rows, [index = given->index](Index i) { return index[i]; },
          [r = r, strand = *given](Index i) { return r[i] * entry<Kind>(strand, i); });
    } else {
      Strand strands[Count];
      std::copy_n(given, Count, strands);
      for (Index i = 0; i < rows; ++i) {
        double terms[Count];
        for (int k = 0; k < Count; ++k) terms[k] = r[i] * entry<Kind>(strands[k], i);
        for (int k = 0; k < Count; ++k) sums[strands[k].index[i]] += terms[k];
      }
    }
  }

  const double* r;
  double* sums;
  Index rows;
};

template <Entries Kind, class Loop> void in_groups(Loop loop, const Strand* strands, Index count) {
  for (; count > 5 || count == 4; count -= 4, strands += 4) loop.template run<Kind, 4>(strands);
  if (count == 5) loop.template run<Kind, 5>(strands);
  if (count == 3) loop.template run<Kind, 3>(strands);
  if (count == 2) loop.template run<Kind, 2>(strands);
  if (count == 1) loop.template run<Kind, 1>(strands);
}

/// Run the loop over strands that either all have values or all have none.
template <class Loop> void apply(Loop loop, const Strand* strands, std::size_t size, bool squared) {
  const auto count = static_cast<Index>(size);
  if (count == 0) return;
  if (!strands->values) return in_groups<Entries::ones>(loop, strands, count);
  if (squared) return in_groups<Entries::squares>(loop, strands, count);
  in_groups<Entries::values>(loop, strands, count);
}

} // namespace

SparseTerm::SparseTerm(Term given, Index first, Index cols, Index number)
    : term(std::move(given)), place(first),
      origin(static_cast<std::int32_t>(term.coding() ? 0 : first)),
      // Terms take different spares, so that their additions there do not wait for each other.
      spare(static_cast<std::int32_t>(term.coding() ? term.products()
                                                    : cols + 1 + number % kPadding)) {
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

  dummies_.clear();
  valued_strands_.clear();
  strand = strands_.data();
  for (const SparseTerm& one : terms_) {
    std::vector<Strand>& kind = one.term.is_dummies() ? dummies_ : valued_strands_;
    if (!one.term.coding()) kind.insert(kind.end(), strand, strand + one.term.stored());
    strand += one.term.stored();
  }
}

void SparseTermReader::multiply(const double* coef, double* eta, bool squared) {
  for (const auto* kind : {&dummies_, &valued_strands_})
    apply(Multiply{coef, eta, rows_}, kind->data(), kind->size(), squared);
  for_each_coded([&](const SparseTerm& one, const Strand* strands) {
    if (squared) {
      for (Index i = 0; i < rows_; ++i)
        entries_of(one, strands, i, [&](Index j, double x) { eta[i] += x * x * coef[j]; });
      return;
    }
    by_product_.assign(one.spare + 1, 0.0);
    one.term.coding()->multiply(coef + one.place, by_product_.data());
    apply(Multiply{by_product_.data(), eta, rows_}, strands, one.term.stored(), false);
  });
}

void SparseTermReader::add_transposed(const double* r, double* sums, bool squared) {
  for (const auto* kind : {&dummies_, &valued_strands_})
    apply(AddTransposed{r, sums, rows_}, kind->data(), kind->size(), squared);
  for_each_coded([&](const SparseTerm& one, const Strand* strands) {
    if (squared) {
      for (Index i = 0; i < rows_; ++i)
        entries_of(one, strands, i, [&](Index j, double x) { sums[j] += x * x * r[i]; });
      return;
    }
    by_product_.assign(one.spare + 1, 0.0);
    apply(AddTransposed{r, by_product_.data(), rows_}, strands, one.term.stored(), false);
    one.term.coding()->add_transposed(by_product_.data(), sums + one.place);
  });
}

} // namespace slsfast::detail
