// The rows of a Gram matrix that belong to sparse terms.
#pragma once

#include <cstdint>
#include <vector>

#include "design/sparse_terms.hpp"

namespace slsfast::detail {

/// The sums are taken over the terms' products, and codings are applied once, at the end. Here the
/// products are numbered term after term, each term followed by a spare.
class SparseTermGram {
public:
  /// `numeric` lists the places in X of the dense columns, and then that of the intercept.
  SparseTermGram(const Kernels& kernels, const SparseTermReader& reader, std::vector<Index> numeric,
                 Poll poll);

  /// `picks` are rows of the reader's block, and `placed` the same rows within `numbers`.
  void add(const Picks& picks, const RowBlock& numbers, const Picks& placed);
  /// As Gram::flush, for a matrix of `cols` columns.
  void flush(double* out, Index cols);

private:
  void add_pairs(Index strand, const Picks& weighted);
  /// Call `use(column, sums)` for each of the term's columns of X, with `length` sums. They come
  /// from those of its products, which `fill(product, sums)` adds to zeros.
  template <class Fill, class Use> void by_columns(Index term, Index length, Fill fill, Use use);
  void flush_pair(Index term, Index other, double* out, Index cols);

  const Kernels& kernels_;
  const SparseTermReader& reader_;
  std::vector<Index> numeric_, firsts_;
  Poll poll_;
  Index side_ = 0, stride_;
  std::vector<double> mixed_;   // product × numeric column
  std::vector<double> paired_;  // product × earlier product
  std::vector<double> squares_; // product × itself
  std::vector<std::int32_t> picked_indices_;
  std::vector<double> picked_values_, weighted_;
};

} // namespace slsfast::detail
