// The terms whose rows are mostly zeros: factors, splines, and their products with anything.
#pragma once

#include <cstdint>
#include <vector>

#include "design/term.hpp"

namespace slsfast::detail {

/// Such a term in X. Its products are reached by an index: from `origin` on, or `spare` for a row
/// that has none. That is an index into X's own arrays, unless a coding stands between the two.
struct SparseTerm {
  /// `number` counts the sparse terms before it.
  SparseTerm(Term term, Index place, Index cols, Index number);

  Term term;
  Index place; // of its first column in X
  std::int32_t origin, spare;
  std::vector<std::int32_t> by_code; // each code's index, if the term is just a factor
};

/// One stored product of a term, for each row of a block.
struct Strand {
  const std::int32_t* index;
  const double* values; // null for ones

  double value(Index row) const { return values ? values[row] : 1.0; }
};

/// These terms' share of a Reader's work.
class SparseTermReader {
public:
  explicit SparseTermReader(const std::vector<SparseTerm>& terms);

  const std::vector<SparseTerm>& terms() const { return terms_; }
  /// The strands of the present block, term after term.
  const std::vector<Strand>& strands() const { return strands_; }

  void load(Index first, Index rows);
  /// eta += X·coef and sums += Xᵀr, where `squared` squares each entry of X.
  void multiply(const double* coef, double* eta, bool squared);
  void add_transposed(const double* r, double* sums, bool squared);

  /// Call `use(column, value)` for the row's entries, each column at most once.
  template <class Use> void for_each_entry(Index row, Use use) {
    const Strand* strand = strands_.data();
    for (const SparseTerm& one : terms_) {
      entries_of(one, strand, row, use);
      strand += one.term.stored();
    }
  }

private:
  /// Call `use(term, its strands)` for the terms that have a coding.
  template <class Use> void for_each_coded(Use use) {
    const Strand* strands = strands_.data();
    for (const SparseTerm& one : terms_) {
      if (one.term.coding()) use(one, strands);
      strands += one.term.stored();
    }
  }

  template <class Use>
  void entries_of(const SparseTerm& one, const Strand* strands, Index row, Use use) {
    if (strands[0].index[row] == one.spare) return;
    const Coding* coding = one.term.coding();
    for (Index k = 0; k < one.term.stored(); ++k) {
      const Index index = strands[k].index[row];
      const double value = strands[k].value(row);
      if (!coding) {
        use(index, value);
        continue;
      }
      // A coding mixes levels and never a part's numbers, so no two strands meet in a column.
      const auto& [starts, columns, values] = coding->entries;
      for (Index at = starts[index]; at < starts[index + 1]; ++at)
        use(one.place + columns[at], values[at] * value);
    }
  }

  const std::vector<SparseTerm>& terms_;
  TermEvaluator evaluator_;
  Index rows_ = 0, valued_ = 0;
  std::vector<Strand> strands_;
  std::vector<Strand> dummies_, valued_strands_; // those of the terms that have no coding
  std::vector<std::int32_t> indices_, starts_;
  std::vector<double> values_, by_product_;
};

} // namespace slsfast::detail
