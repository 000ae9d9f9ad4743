// The Gram matrix of compressed rows.
#pragma once

#include "design/design.hpp"

namespace slsfast::detail {

/// `block` is a reader's, and changes as that moves.
std::unique_ptr<Gram> sparse_gram(const SparseBlock& block, Index cols, const Poll& poll);

} // namespace slsfast::detail
