#include "design/term_gram.hpp"

#include <algorithm>
#include <utility>

#include "design/indexed.hpp"

namespace slsfast::detail {

SparseTermGram::SparseTermGram(const Kernels& kernels, const SparseTermReader& reader,
                               std::vector<Index> numeric, Poll poll)
    : kernels_(kernels), reader_(reader), numeric_(std::move(numeric)), poll_(std::move(poll)),
      stride_(round_up(static_cast<Index>(numeric_.size()), 8)) {
  for (const SparseTerm& one : reader.terms())
    firsts_.push_back(std::exchange(side_, side_ + one.term.products() + 1));
  squares_.resize(side_);
  grow(mixed_, side_ * stride_, poll_);
  if (reader.strands().size() > 1) grow(paired_, side_ * side_, poll_);
}

void SparseTermGram::add(const Picks& picks, const RowBlock& numbers, const Picks& placed) {
  const Index count = picks.count;
  picked_indices_.resize(reader_.strands().size() * count);
  picked_values_.resize(picked_indices_.size());
  weighted_.resize(count);
  Index at = 0;
  for (std::size_t term = 0; term < firsts_.size(); ++term) {
    const SparseTerm& one = reader_.terms()[term];
    const auto first = static_cast<std::int32_t>(firsts_[term]), origin = one.origin;
    const auto spare = static_cast<std::int32_t>(one.term.products());
    for (const Index end = at + one.term.stored(); at < end; ++at) {
      const Strand strand = reader_.strands()[at];
      std::int32_t* index = picked_indices_.data() + at * count;
      for (Index k = 0; k < count; ++k)
        index[k] = first + std::min(strand.index[picks.rows[k]] - origin, spare);
      Picks weighted = placed;
      if (strand.values) {
        double *values = picked_values_.data() + at * count, *products = weighted_.data();
        for (Index k = 0; k < count; ++k) {
          values[k] = strand.values[picks.rows[k]];
          products[k] = picks.factors[k] * values[k];
        }
        weighted.factors = products;
        add_at(
            squares_.data(), count, [=](Index k) { return index[k]; },
            [=](Index k) { return products[k] * values[k]; });
      }
      kernels_.scatter(numbers, weighted, index, mixed_.data(), stride_);
      add_pairs(at, weighted);
    }
  }
}

void SparseTermGram::add_pairs(Index strand, const Picks& weighted) {
  const Index count = weighted.count, side = side_;
  const std::int32_t* index = picked_indices_.data() + strand * count;
  const double* factors = weighted.factors;
  if (strand % 64 == 63) poll_();
  for (Index other = 0; other < strand; ++other) {
    const std::int32_t* others = picked_indices_.data() + other * count;
    const double* values = picked_values_.data() + other * count;
    const auto place = [=](Index k) { return index[k] * side + others[k]; };
    if (reader_.strands()[other].values)
      add_at(paired_.data(), count, place, [=](Index k) { return factors[k] * values[k]; });
    else
      add_at(paired_.data(), count, place, [=](Index k) { return factors[k]; });
  }
}

template <class Fill, class Use>
void SparseTermGram::by_columns(Index term, Index length, Fill fill, Use use) {
  const SparseTerm& one = reader_.terms()[term];
  const Coding* coding = one.term.coding();
  std::vector<double> row(length), coded(coding ? coding->cols * length : 0);
  for (Index product = 0; product < one.term.products(); ++product) {
    if (product % 64 == 63) poll_();
    std::fill(row.begin(), row.end(), 0.0);
    fill(firsts_[term] + product, row.data());
    if (!coding) {
      use(one.place + product, row.data());
      continue;
    }
    const auto& [starts, columns, values] = coding->entries;
    for (Index at = starts[product]; at < starts[product + 1]; ++at) {
      double *to = coded.data() + columns[at] * length, factor = values[at];
      for (Index j = 0; j < length; ++j) to[j] += factor * row[j];
    }
  }
  for (Index j = 0; coding && j < coding->cols; ++j) use(one.place + j, coded.data() + j * length);
}

void SparseTermGram::flush_pair(Index term, Index other, double* out, Index cols) {
  const SparseTerm& right = reader_.terms()[other];
  const Coding* coding = right.term.coding();
  const Index first = firsts_[other], width = right.term.width();
  std::vector<double> within(term == other ? right.term.products() : 0);
  const auto row_of = [&](Index product) -> const double* {
    if (term != other) return paired_.data() + product * side_ + first;
    // Without a coding only the lower triangle is used, so the upper need not be gathered.
    const Index end = coding ? right.term.products() : product - first;
    for (Index j = 0; right.term.stored() > 1 && j < end; ++j)
      within[j] = paired_[std::max(product, first + j) * side_ + std::min(product, first + j)];
    if (right.term.stored() == 1 && product > first) within[product - first - 1] = 0.0;
    within[product - first] = squares_[product];
    return within.data();
  };
  by_columns(
      term, width,
      [&](Index product, double* sums) {
        if (coding) return coding->add_transposed(row_of(product), sums);
        std::copy_n(row_of(product), width, sums);
      },
      [&](Index column, const double* sums) {
        const Index end = std::min(width, column - right.place + 1);
        for (Index j = 0; j < end; ++j)
          Gram::add_entry(out, cols, column, right.place + j, sums[j]);
      });
}

void SparseTermGram::flush(double* out, Index cols) {
  const auto numeric = static_cast<Index>(numeric_.size());
  for (Index term = 0; term < static_cast<Index>(firsts_.size()); ++term) {
    const auto& one = reader_.terms()[term];
    const Index first = firsts_[term], products = one.term.products();
    // A dummy is its own square, so that sum is the one against the intercept.
    for (Index at = first; one.term.is_dummies() && at < first + products; ++at)
      squares_[at] = mixed_[at * stride_ + numeric - 1];
    by_columns(
        term, numeric,
        [&](Index product, double* sums) {
          std::copy_n(&mixed_[product * stride_], numeric, sums);
        },
        [&](Index column, const double* sums) {
          for (Index j = 0; j < numeric; ++j)
            Gram::add_entry(out, cols, column, numeric_[j], sums[j]);
        });
    for (Index other = 0; other < term; ++other) flush_pair(term, other, out, cols);
    if (one.term.stored() > 1 || one.term.coding())
      flush_pair(term, term, out, cols);
    else
      for (Index j = 0; j < products; ++j)
        Gram::add_entry(out, cols, one.place + j, one.place + j, squares_[first + j]);
  }
  for (Index row = 0; !paired_.empty() && row < side_; ++row) {
    if (row % 64 == 63) poll_();
    std::fill_n(paired_.data() + row * side_, row + 1, 0.0);
  }
  std::fill(mixed_.begin(), mixed_.end(), 0.0);
  std::fill(squares_.begin(), squares_.end(), 0.0);
}

} // namespace slsfast::detail
