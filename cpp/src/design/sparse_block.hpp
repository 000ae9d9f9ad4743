// A block of rows in compressed form.
#pragma once

#include <cstdint>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

/// Row i's entries are those from starts[i] to starts[i + 1], and starts[0] is 0. Within a row the
/// columns increase.
struct SparseBlock {
  Index rows = 0;
  const Index* starts = nullptr;
  const std::int32_t* columns = nullptr;
  const double* values = nullptr;
};

/// Storage for a block.
struct SparseBuffer {
  void resize(Index entries) {
    columns.resize(entries);
    values.resize(entries);
  }
  SparseBlock block(Index rows) const {
    return {rows, starts.data(), columns.data(), values.data()};
  }

  // To build a block row by row: `clear`, and then for each row `put` its entries and `end_row`.
  void clear() {
    starts.assign(1, 0);
    resize(0);
  }
  /// The entries may come in any order, and zeros are left out.
  void put(Index column, double value) {
    if (value == 0.0) return;
    auto at = static_cast<Index>(columns.size());
    columns.push_back(0);
    values.push_back(0.0);
    for (; at > starts.back() && columns[at - 1] > column; --at) {
      columns[at] = columns[at - 1];
      values[at] = values[at - 1];
    }
    columns[at] = static_cast<std::int32_t>(column);
    values[at] = value;
  }
  void end_row() { starts.push_back(static_cast<Index>(columns.size())); }

  std::vector<Index> starts;
  std::vector<std::int32_t> columns;
  std::vector<double> values;
};

} // namespace slsfast::detail
