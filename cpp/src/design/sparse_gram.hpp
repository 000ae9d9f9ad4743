// The Gram matrix of compressed rows.
#pragma once

#include "design/design.hpp"

namespace slsfast::detail {

/// Row i's entries are those from starts[i] to starts[i + 1], and starts[0] is 0.
struct SparseBlock {
  Index rows = 0;
  const Index* starts = nullptr;
  const std::int32_t* columns = nullptr;
  const double* values = nullptr;
};

/// `block` is a reader's, and changes as that moves.
std::unique_ptr<Gram> sparse_gram(const SparseBlock& block, Index cols, const Poll& poll);

} // namespace slsfast::detail
