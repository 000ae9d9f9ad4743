// What a matrix is to a pass: Xβ, Xᵀr and XᵀWX over one block of rows at a time.
//
// Arrays indexed by column hold the columns, then the intercept, then kPadding spare entries.
// Readers see x − shift, which keeps a column with a large mean from ruining the sums.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include "design/sparse_block.hpp"
#include "kernel/kernels.hpp"
#include "memory.hpp"
#include "slsfast/matrix.hpp"

namespace slsfast::detail {

inline std::vector<double> by_column(Index cols) {
  return std::vector<double>(static_cast<std::size_t>(cols + 1 + kPadding));
}

inline bool any_shift(const double* shift, Index cols) {
  return std::any_of(shift, shift + cols, [](double value) { return value != 0.0; });
}

inline Index round_up(Index value, Index multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

/// A sum of factor·xxᵀ over picked rows of a reader's blocks. Factors are positive.
class Gram {
public:
  virtual ~Gram() = default;
  virtual void add(const Picks& picks) = 0;
  /// Move what has been summed to a triangle of `out`, through `add_entry`.
  virtual void flush(double* out) = 0;

  /// `out` is square, has the intercept first, and is filled where row ≥ column (row-major).
  static void add_entry(double* out, Index cols, Index i, Index j, double value) {
    const Index a = i == cols ? 0 : i + 1, b = j == cols ? 0 : j + 1;
    out[a < b ? b * (cols + 1) + a : a * (cols + 1) + b] += value;
  }
};

/// Some rows of a block, in increasing order.
struct RowList {
  const std::int32_t* rows;
  Index count;
};

/// Thrown by a reader that meets a categorical code with no level.
struct UnknownCode {};

/// One thread's cursor over a design.
class Reader {
public:
  virtual ~Reader() = default;
  /// Move to a block. `next` is the first row of the block that follows, or −1.
  virtual void load(Index first, Index rows, Index next) = 0;
  virtual void multiply(const double* coef, double* eta) = 0;
  virtual void add_transposed(const double* r, double* sums) = 0;
  /// sums += factor·x, for one row of the block.
  virtual void add_row(Index row, double factor, double* sums) = 0;
  virtual std::unique_ptr<Gram> gram(bool single, const Poll& poll) = 0;

  // The two products, with each entry of X squared.
  virtual void multiply_squares(const double* coef, double* out) = 0;
  virtual void add_squares(const double* r, double* sums) = 0;

  /// Write these rows to `out`, `stride` apart, with one value a column and no intercept.
  virtual void copy_rows(RowList list, double* out, Index stride) = 0;
  /// These rows in compressed form, with no intercept. They last until the reader's next call.
  virtual SparseBlock compressed(RowList list) = 0;
};

/// The entries that are not finite: how many, and the first.
struct Flaws {
  void note(Index at_row, Index at_column, double found) {
    if (count++ > 0 && at_row >= row) return;
    row = at_row;
    column = at_column;
    value = found;
  }

  Index count = 0, row = 0, column = 0;
  double value = 0.0;
};

class Design {
public:
  Design(Index rows, Index cols) : rows_(rows), cols_(cols) {}
  virtual ~Design() = default;

  static const std::shared_ptr<const Design>& of(const MatrixView& view) { return view.design_; }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  /// Rows in a block that stays in cache.
  virtual Index block_rows(const Kernels&) const = 0;
  /// The fewest consecutive rows that are worth reading for a sample.
  virtual Index run_rows() const { return 1; }
  /// The most rows that are worth loading at once in order to copy a few of them.
  virtual Index window_rows(const Kernels& kernels) const { return block_rows(kernels); }
  /// The price of a float32 Gram matrix of all rows, in reads. A count, so that fits repeat.
  virtual double gram_cost() const = 0;
  /// Values that a row holds, on average.
  virtual double row_size() const { return static_cast<double>(cols_); }
  virtual bool can_shift(Index /*column*/) const { return true; }
  /// Whether zeros are left out, so that shifting a column makes it dearer to read.
  virtual bool skips_zeros() const { return false; }
  virtual Flaws find_flaws() const = 0;
  /// `shift` is laid out as RowBlock describes, and must outlive the reader's use.
  virtual std::unique_ptr<Reader> reader(const Kernels&, const double* shift) const = 0;

private:
  Index rows_, cols_;
};

/// If given, a NaN reads as 0, and each column listed here, in increasing order, is followed by an
/// indicator of its NaNs.
using MatrixGaps = std::optional<std::vector<Index>>;

/// Rows that are each contiguous, `stride` elements apart.
std::shared_ptr<const Design> row_design(const void* data, bool single, Index rows, Index cols,
                                         Index stride, const MatrixGaps& gaps = {});

/// Changes a block of dense rows in place. Several threads call it at once.
using Alteration = std::function<void(Index first, Index rows, double* values)>;

/// Another design's rows, less `shift`, which is laid out for a reader, and then altered.
std::shared_ptr<const Design> derived_design(std::shared_ptr<const Design> source,
                                             std::vector<double> shift, Alteration alter);

template <class Value, class Position>
std::shared_ptr<const Design> sparse_design(const Value* values, const Position* indices,
                                            const Position* starts, Index rows, Index cols,
                                            bool by_rows, const MatrixGaps& gaps = {});

} // namespace slsfast::detail
