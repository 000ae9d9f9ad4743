// CSR and CSC matrices. A reader presents each block as compressed rows, in place where it can.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <type_traits>

#include "design/indexed.hpp"
#include "design/sparse_gram.hpp"
#include "errors.hpp"
#include "prefetch.hpp"

namespace slsfast::detail {
namespace {

/// In rows this long, a loop over each costs less than a mispredicted branch a row saves.
constexpr Index kLongRow = 14;

void multiply_long_rows(const SparseBlock x, const double* coef, double intercept, double* eta) {
  const Index total = x.starts[x.rows];
  for (Index i = 0, at = 0; i < x.rows; ++i) {
    double sums[4] = {intercept, 0.0, 0.0, 0.0};
    const Index end = x.starts[i + 1];
    for (; at + 4 <= end; at += 4) {
      prefetch(address_of(x.values + at) + total * 8); // in CSR, the next block follows this one
      for (int k = 0; k < 4; ++k) sums[k] += x.values[at + k] * coef[x.columns[at + k]];
    }
    for (; at < end; ++at) sums[0] += x.values[at] * coef[x.columns[at]];
    eta[i] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
}

void add_long_rows(const SparseBlock x, const double* r, double* sums) {
  const Index total = x.starts[x.rows];
  for (Index i = 0; i < x.rows; ++i) {
    const std::int32_t* columns = x.columns + x.starts[i];
    const double *values = x.values + x.starts[i], factor = r[i];
    prefetch(address_of(columns) + total * 4);
    prefetch(address_of(columns) + total * 4 + kCacheLine);
    add_at(
        sums, x.starts[i + 1] - x.starts[i], [=](Index k) { return columns[k]; },
        [=](Index k) { return factor * values[k]; });
  }
}

class SparseReader : public Reader {
public:
  SparseReader(const Kernels& kernels, Index cols, const double* shift)
      : cols_(cols), kernels_(kernels), shift_(shift) {
    for (Index j = 0; j < cols; ++j)
      if (shift[j] != 0.0) shifted_columns_.push_back(static_cast<std::int32_t>(j));
  }

  void load(Index first, Index rows, Index) final {
    block_ = fetch(first, rows);
    if (!shifted_columns_.empty()) apply_shift();
    const auto size = static_cast<std::size_t>(block_.starts[rows] + kPadding);
    if (terms_.size() < size) terms_.resize(size);
  }

  void multiply(const double* coef, double* eta) final {
    const SparseBlock x = block_;
    double* terms = terms_.data();
    const Index end = x.starts[x.rows];
    if (end >= kLongRow * x.rows) return multiply_long_rows(x, coef, coef[cols_], eta);
    for (Index at = 0; at < end; ++at) terms[at] = x.values[at] * coef[x.columns[at]];
    kernels_.sum_segments(x.rows, x.starts, terms, coef[cols_], eta);
  }
  void add_transposed(const double* r, double* sums) final {
    const SparseBlock x = block_;
    const Index end = x.starts[x.rows];
    double* terms = terms_.data();
    sums[cols_] += std::accumulate(r, r + x.rows, 0.0);
    if (end >= kLongRow * x.rows) return add_long_rows(x, r, sums);
    kernels_.fill_segments(x.rows, x.starts, r, terms);
    const auto column = [x, end](Index at) {
      if (at % 4 == 0) { // in CSR, the next block follows this one
        prefetch(address_of(x.values + at) + end * 8);
        prefetch(address_of(x.columns + at) + end * 4);
      }
      return x.columns[at];
    };
    add_at(sums, end, column, [x, terms](Index at) { return x.values[at] * terms[at]; });
  }
  void add_row(Index row, double factor, double* sums) final {
    for (Index at = block_.starts[row]; at < block_.starts[row + 1]; ++at)
      sums[block_.columns[at]] += factor * block_.values[at];
    sums[cols_] += factor;
  }
  std::unique_ptr<Gram> gram(bool, const Poll& poll) final {
    return sparse_gram(block_, cols_, poll);
  }

  void multiply_squares(const double* coef, double* out) final {
    const SparseBlock x = block_;
    double* terms = terms_.data();
    for (Index at = 0; at < x.starts[x.rows]; ++at)
      terms[at] = x.values[at] * x.values[at] * coef[x.columns[at]];
    kernels_.sum_segments(x.rows, x.starts, terms, coef[cols_], out);
  }
  void add_squares(const double* r, double* sums) final {
    const SparseBlock x = block_;
    double* terms = terms_.data();
    kernels_.fill_segments(x.rows, x.starts, r, terms);
    add_at(
        sums, x.starts[x.rows], [x](Index at) { return x.columns[at]; },
        [x, terms](Index at) { return x.values[at] * x.values[at] * terms[at]; });
    sums[cols_] += std::accumulate(r, r + x.rows, 0.0);
  }
  void copy_rows(RowList list, double* out, Index stride) final {
    for (Index k = 0; k < list.count; ++k, out += stride) {
      std::fill_n(out, cols_, 0.0);
      for (Index at = block_.starts[list.rows[k]]; at < block_.starts[list.rows[k] + 1]; ++at)
        out[block_.columns[at]] = block_.values[at];
    }
  }
  SparseBlock compressed(RowList list) final {
    if (list.count == block_.rows) return block_;
    chosen_.clear();
    for (Index k = 0; k < list.count; ++k, chosen_.end_row()) {
      const Index first = block_.starts[list.rows[k]], end = block_.starts[list.rows[k] + 1];
      chosen_.columns.insert(chosen_.columns.end(), block_.columns + first, block_.columns + end);
      chosen_.values.insert(chosen_.values.end(), block_.values + first, block_.values + end);
    }
    return chosen_.block(list.count);
  }

protected:
  virtual SparseBlock fetch(Index first, Index rows) = 0;
  Index cols_;

private:
  /// A shift is a median, so only columns that are mostly stored have one, and little fills in.
  void apply_shift() {
    const auto shifted = static_cast<Index>(shifted_columns_.size());
    shifted_.starts.assign(1, 0);
    shifted_.resize(block_.starts[block_.rows] + block_.rows * shifted);
    Index size = 0;
    const auto put = [&](std::int32_t column, double value) {
      shifted_.columns[size] = column;
      shifted_.values[size++] = value - shift_[column];
    };
    for (Index i = 0; i < block_.rows; ++i) {
      auto wanted = shifted_columns_.begin();
      for (Index at = block_.starts[i]; at < block_.starts[i + 1]; ++at) {
        const std::int32_t column = block_.columns[at];
        for (; wanted != shifted_columns_.end() && *wanted <= column; ++wanted)
          if (*wanted < column) put(*wanted, 0.0);
        put(column, block_.values[at]);
      }
      for (; wanted != shifted_columns_.end(); ++wanted) put(*wanted, 0.0);
      shifted_.starts.push_back(size);
    }
    block_ = shifted_.block(block_.rows);
  }

  const Kernels& kernels_;
  const double* shift_;
  std::vector<double> terms_;
  std::vector<std::int32_t> shifted_columns_;
  SparseBlock block_;
  SparseBuffer shifted_, chosen_;
};

template <class Value, class Position> struct Compressed {
  const Value* values;
  const Position *indices, *starts;
  Index cols;
};

/// `source` itself if it is of the buffer's type, and else a converted copy.
template <class From, class To>
const To* as_type(const From* source, [[maybe_unused]] Index count,
                  [[maybe_unused]] std::vector<To>& buffer) {
  if constexpr (std::is_same_v<From, To>) {
    return source;
  } else {
    buffer.resize(count);
    for (Index i = 0; i < count; ++i) buffer[i] = static_cast<To>(source[i]);
    return buffer.data();
  }
}

template <class Matrix> class CsrReader : public SparseReader {
public:
  CsrReader(const Kernels& kernels, Matrix matrix, Index cols, const double* shift)
      : SparseReader(kernels, cols, shift), matrix_(matrix) {}

protected:
  SparseBlock fetch(Index first, Index rows) override {
    const Index origin = matrix_.starts[first], count = matrix_.starts[first + rows] - origin;
    buffer_.starts.resize(rows + 1);
    for (Index i = 0; i <= rows; ++i) buffer_.starts[i] = matrix_.starts[first + i] - origin;
    return {rows, buffer_.starts.data(), as_type(matrix_.indices + origin, count, buffer_.columns),
            as_type(matrix_.values + origin, count, buffer_.values)};
  }

private:
  Matrix matrix_;
  SparseBuffer buffer_;
};

template <class Matrix> class CscReader : public SparseReader {
public:
  CscReader(const Kernels& kernels, Matrix matrix, Index cols, const double* shift)
      : SparseReader(kernels, cols, shift), matrix_(matrix), cursors_(matrix.cols) {}

protected:
  /// A counting sort of the block's entries by row.
  SparseBlock fetch(Index first, Index rows) override {
    const auto* indices = matrix_.indices;
    std::vector<Index>& starts = buffer_.starts;
    starts.assign(rows + 2, 0);
    for (Index j = 0; j < matrix_.cols; ++j) {
      const Index end = matrix_.starts[j + 1];
      if (first != next_row_)
        cursors_[j] = std::lower_bound(indices + matrix_.starts[j], indices + end, first) - indices;
      for (Index at = cursors_[j]; at < end && indices[at] < first + rows; ++at)
        ++starts[indices[at] - first + 2];
    }
    for (Index i = 0; i < rows; ++i) starts[i + 2] += starts[i + 1];
    buffer_.resize(starts[rows + 1]);
    for (Index j = 0; j < matrix_.cols; ++j) {
      Index at = cursors_[j];
      for (; at < matrix_.starts[j + 1] && indices[at] < first + rows; ++at) {
        const Index to = starts[indices[at] - first + 1]++;
        buffer_.columns[to] = static_cast<std::int32_t>(j);
        buffer_.values[to] = matrix_.values[at];
      }
      cursors_[j] = at;
    }
    next_row_ = first + rows;
    return buffer_.block(rows);
  }

private:
  Matrix matrix_;
  std::vector<Index> cursors_;
  Index next_row_ = -1;
  SparseBuffer buffer_;
};

/// Leaves out each NaN, or moves it as a 1 to its column's indicator. A stored column j is column
/// `places[j]` of the design, and has an indicator if the next stored column is two further on.
template <class Stored> class GapReader final : public Stored {
public:
  template <class... Arguments>
  explicit GapReader(const std::vector<Index>& places, const Arguments&... arguments)
      : Stored(arguments...), places_(places) {}

private:
  SparseBlock fetch(Index first, Index rows) override {
    const SparseBlock x = Stored::fetch(first, rows);
    filled_.clear();
    for (Index i = 0; i < rows; ++i, filled_.end_row()) {
      for (Index at = x.starts[i]; at < x.starts[i + 1]; ++at) {
        const Index place = places_[x.columns[at]];
        if (!std::isnan(x.values[at]))
          filled_.put(place, x.values[at]);
        else if (places_[x.columns[at] + 1] > place + 1)
          filled_.put(place + 1, 1.0);
      }
    }
    return filled_.block(rows);
  }

  const std::vector<Index>& places_;
  SparseBuffer filled_;
};

/// GapReader's `places`, of which the last is the design's width.
std::vector<Index> places_among(Index cols, const std::vector<Index>& indicators) {
  std::vector<Index> places(cols + 1, 1);
  places[0] = 0;
  for (const Index j : indicators) {
    if (j < 0 || j >= cols) refuse("The sparse X has no column ", j, ".");
    places[j + 1] = 2;
  }
  std::partial_sum(places.begin(), places.end(), places.begin());
  return places;
}

template <class Matrix> class SparseDesign final : public Design {
public:
  SparseDesign(Matrix matrix, Index rows, Index cols, bool by_rows, std::vector<Index> places)
      : Design(rows, places.empty() ? cols : places.back()), matrix_(matrix), by_rows_(by_rows),
        lines_(by_rows ? rows : cols), places_(std::move(places)) {
    const Index bound = by_rows ? cols : rows;
    const char* line = by_rows ? "row " : "column ";
    if (matrix.starts[0] != 0 || !std::is_sorted(matrix.starts, matrix.starts + lines_ + 1))
      refuse("The sparse X's ", line, "starts must begin at 0 and never decrease.");
    for (Index i = 0; i < lines_; ++i) {
      Index previous = -1;
      bool ordered = true;
      for (Index at = matrix.starts[i]; at < matrix.starts[i + 1]; ++at) {
        ordered &= previous < matrix.indices[at];
        previous = matrix.indices[at];
      }
      if (!ordered || previous >= bound)
        refuse("The indices in ", line, i, " of the sparse X must increase, from 0 to below ",
               bound, ".");
    }
  }

  double row_size() const override {
    return static_cast<double>(matrix_.starts[lines_]) / static_cast<double>(rows() + 1);
  }
  Index block_rows(const Kernels&) const override {
    if (!by_rows_) return rows_of_a_visit();
    return std::clamp<Index>(static_cast<Index>(768 / (row_size() + 1)), 32, 256);
  }
  Index run_rows() const override { return by_rows_ ? 1 : rows_of_a_visit() / 4; }
  double gram_cost() const override { return 0.5 + row_size() / 2; }

  bool skips_zeros() const override { return true; }

  Flaws find_flaws() const override {
    Flaws flaws;
    for (Index i = 0; i < lines_; ++i) {
      for (Index at = matrix_.starts[i]; at < matrix_.starts[i + 1]; ++at) {
        const Index j = matrix_.indices[at];
        const Index row = by_rows_ ? i : j, column = by_rows_ ? j : i;
        const double value = matrix_.values[at];
        if (places_.empty() ? !std::isfinite(value) : std::isinf(value))
          flaws.note(row, places_.empty() ? column : places_[column], value);
      }
    }
    return flaws;
  }

  std::unique_ptr<Reader> reader(const Kernels& kernels, const double* shift) const override {
    return by_rows_ ? open<CsrReader<Matrix>>(kernels, shift)
                    : open<CscReader<Matrix>>(kernels, shift);
  }

private:
  template <class Stored>
  std::unique_ptr<Reader> open(const Kernels& kernels, const double* shift) const {
    if (places_.empty()) return std::make_unique<Stored>(kernels, matrix_, cols(), shift);
    return std::make_unique<GapReader<Stored>>(places_, kernels, matrix_, cols(), shift);
  }

  /// Enough rows that a visit to a column finds several entries.
  Index rows_of_a_visit() const {
    return std::clamp<Index>(static_cast<Index>(32.0 * cols() / (row_size() + 1)), 256, 16384);
  }

private:
  Matrix matrix_;
  bool by_rows_;
  Index lines_;
  std::vector<Index> places_; // empty unless NaNs are read as gaps
};

} // namespace

template <class Value, class Position>
std::shared_ptr<const Design> sparse_design(const Value* values, const Position* indices,
                                            const Position* starts, Index rows, Index cols,
                                            bool by_rows, const MatrixGaps& gaps) {
  using Matrix = Compressed<Value, Position>;
  return std::make_shared<SparseDesign<Matrix>>(
      Matrix{values, indices, starts, cols}, rows, cols, by_rows,
      gaps ? places_among(cols, *gaps) : std::vector<Index>());
}

#define SLSFAST_INSTANTIATE(Value, Position)                                                       \
  template std::shared_ptr<const Design> sparse_design(                                            \
      const Value*, const Position*, const Position*, Index, Index, bool, const MatrixGaps&)
SLSFAST_INSTANTIATE(double, std::int32_t);
SLSFAST_INSTANTIATE(double, std::int64_t);
SLSFAST_INSTANTIATE(float, std::int32_t);
SLSFAST_INSTANTIATE(float, std::int64_t);

} // namespace slsfast::detail
