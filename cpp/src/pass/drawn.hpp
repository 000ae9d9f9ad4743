// Rows that a pass has copied, by the priority sampling of Duffield, Lund and Thorup: a row's
// priority is its score over a uniform draw, and the rows above a threshold are kept. Each then has
// the chance min(1, score/threshold), and samples of different rows merge by sharing a threshold.
#pragma once

#include <memory>
#include <vector>

#include "design/sparse_block.hpp"
#include "memory.hpp"

namespace slsfast::detail {

struct Ticket {
  Index row;
  float score, priority;
};

/// Shifted rows, either dense or compressed, and their vectors, which are empty if not given.
struct Rows {
  Index count() const { return static_cast<Index>(tickets.size()); }

  Index cols = 0;
  std::vector<Ticket> tickets;
  Unset<float> dense;
  SparseBuffer sparse;
  std::vector<double> y, weights, offset;
};

struct Drawn {
  Drawn& operator+=(const Drawn& other);
  /// Raise the threshold until at most `most` tickets and rows pass it, and forget the others.
  void thin();
  /// All the rows that pass the threshold, as one piece; null if there are none.
  std::shared_ptr<const Rows> joined() const;

  Index most = 0;
  double threshold = 0.0;
  std::vector<Ticket> tickets; ///< Rows of the present table that have yet to be copied.
  std::vector<std::shared_ptr<const Rows>> pieces;
};

} // namespace slsfast::detail
