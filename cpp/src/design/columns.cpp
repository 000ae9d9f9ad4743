// A matrix held as columns: numeric ones, and factors whose codes stand for dummies.
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "design/column.hpp"
#include "design/indexed.hpp"
#include "design/panel.hpp"
#include "errors.hpp"

namespace slsfast::detail {
namespace {

/// A column, and the place in X of its first value.
struct Placed {
  Column column;
  Index place;
};

Index size_of(const std::vector<Placed>& columns) { return static_cast<Index>(columns.size()); }

class ColumnReader final : public Reader {
public:
  ColumnReader(const Kernels& kernels, const std::vector<Placed>& numeric,
               const std::vector<Placed>& factors, Index cols, const double* shift)
      : kernels_(kernels), numeric_(numeric), factors_(factors), cols_(cols),
        pointers_(numeric.size()), shift_(by_column(size_of(numeric))), gathered_(shift_) {
    for (std::size_t j = 0; j < numeric.size(); ++j) shift_[j] = shift[numeric[j].place];
    shift_[numeric.size()] = -1.0;
    const bool single = std::all_of(numeric.begin(), numeric.end(),
                                    [](const Placed& one) { return one.column.is_single(); });
    block_ = {pointers_.data(),      single, 0, 0, size_of(numeric), shift_.data(), 0, false,
              any_shift(shift, cols)};
    for (const Placed& one : numeric)
      origins_.push_back(one.column.contiguous(single ? Scalar::f32 : Scalar::f64));
    in_place_ = std::count(origins_.begin(), origins_.end(), nullptr) == 0;
    if (in_place_) std::copy(origins_.begin(), origins_.end(), pointers_.begin());
    for (const Placed& factor : factors) {
      std::vector<std::int32_t>& places = places_.emplace_back(*factor.column.slots());
      for (std::int32_t& slot : places)
        slot = static_cast<std::int32_t>(slot < 0 ? spare() : factor.place + slot);
    }
  }

  void load(Index first, Index rows, Index next) override {
    block_.rows = rows;
    block_.next = next < 0 ? 0 : next - first;
    block_.alone = multiplied_ != added_; // each block of a pass is used as the last one was
    transposed_ = multiplied_ = added_ = false;
    if (in_place_)
      block_.first = first;
    else
      block_.single ? load_numeric(first, singles_) : load_numeric(first, doubles_);
    if (!factors_.empty()) load_factors(first);
  }

  void multiply(const double* coef, double* eta) override {
    multiplied_ = true;
    multiply_by(kernels_.multiply_columns, coef, eta);
  }
  void add_transposed(const double* r, double* sums) override {
    added_ = true;
    add_by(kernels_.add_transposed_columns, r, sums);
  }

  void add_row(Index row, double factor, double* sums) override {
    for (Index j = 0; j < block_.cols; ++j) sums[place(j)] += factor * (value(row, j) - shift_[j]);
    for (Index f = 0; f < size_of(factors_); ++f) sums[hot_columns(f)[row]] += factor;
    sums[cols_] += factor;
  }

  std::unique_ptr<Gram> gram(bool single, const Poll& poll) override;

  void multiply_squares(const double* coef, double* out) override {
    multiply_by(kernels_.multiply_column_squares, coef, out);
  }
  void add_squares(const double* r, double* sums) override {
    add_by(kernels_.add_column_squares, r, sums);
  }

  void copy_rows(RowList list, double* out, Index stride) override {
    for (Index k = 0; !factors_.empty() && k < list.count; ++k) {
      std::fill_n(out + k * stride, cols_, 0.0);
      for (Index f = 0; f < size_of(factors_); ++f)
        if (const Index hot = hot_columns(f)[list.rows[k]]; hot < cols_) out[k * stride + hot] = 1;
    }
    for (Index j = 0; j < block_.cols; ++j) {
      double* to = out + place(j);
      for (Index k = 0; k < list.count; ++k) to[k * stride] = value(list.rows[k], j) - shift_[j];
    }
  }

  SparseBlock compressed(RowList list) override {
    sparse_.clear();
    for (Index k = 0; k < list.count; ++k, sparse_.end_row()) {
      for (Index j = 0; j < block_.cols; ++j)
        sparse_.put(place(j), value(list.rows[k], j) - shift_[j]);
      for (Index f = 0; f < size_of(factors_); ++f)
        if (const Index hot = hot_columns(f)[list.rows[k]]; hot < cols_) sparse_.put(hot, 1.0);
    }
    return sparse_.block(list.count);
  }

private:
  friend class ColumnGram;

  /// The entry that takes the rows of a level with no column.
  Index spare() const { return cols_ + 1; }
  Index place(Index j) const { return j == block_.cols ? cols_ : numeric_[j].place; }
  const std::int32_t* hot_columns(Index factor) const { return hot_.data() + factor * block_.rows; }
  template <class T> const T* column(Index j) const {
    return static_cast<const T*>(pointers_[j]) + block_.first;
  }
  double value(Index row, Index j) const {
    return block_.single ? column<float>(j)[row] : column<double>(j)[row];
  }

  // A dummy is its own square, so the plain and the squared products differ only in their kernel.
  template <class Kernel> void multiply_by(Kernel kernel, const double* coef, double* eta) {
    if (factors_.empty()) return kernel(block_, coef, coef[cols_], eta);
    for (std::size_t j = 0; j < numeric_.size(); ++j) gathered_[j] = coef[numeric_[j].place];
    kernel(block_, gathered_.data(), coef[cols_], eta);
    for (Index f = 0, rows = block_.rows; f < size_of(factors_); ++f) {
      const std::int32_t* hot = hot_columns(f);
      for (Index i = 0; i < rows; ++i) eta[i] += coef[hot[i]];
    }
  }

  template <class Kernel> void add_by(Kernel kernel, const double* r, double* sums) {
    if (factors_.empty()) return kernel(block_, r, sums);
    std::fill(gathered_.begin(), gathered_.end(), 0.0);
    kernel(block_, r, gathered_.data());
    for (Index j = 0; j <= block_.cols; ++j) sums[place(j)] += gathered_[j];
    for (Index f = 0, rows = block_.rows; f < size_of(factors_); ++f) {
      const std::int32_t* hot = hot_columns(f);
      add_at(sums, rows, [hot](Index i) { return hot[i]; }, [r](Index i) { return r[i]; });
    }
  }

  template <class T> void load_numeric(Index first, std::vector<T>& buffer) {
    const Index pitch = block_.rows + kPadding;
    if (static_cast<Index>(buffer.size()) < pitch * block_.cols) buffer.resize(pitch * block_.cols);
    for (Index j = 0; j < block_.cols; ++j)
      pointers_[j] = origins_[j]
                         ? static_cast<const T*>(origins_[j]) + first
                         : numeric_[j].column.read(first, block_.rows, buffer.data() + j * pitch);
  }

  void load_factors(Index first) {
    const Index rows = block_.rows;
    hot_.resize(rows * factors_.size());
    codes_.resize(rows);
    for (Index f = 0; f < size_of(factors_); ++f) {
      const std::int32_t* codes = factors_[f].column.read(first, rows, codes_.data());
      const std::int32_t* places = places_[f].data();
      const auto levels = static_cast<std::uint32_t>(places_[f].size());
      std::uint32_t unknown = 0;
      for (Index i = 0; i < rows; ++i) unknown |= static_cast<std::uint32_t>(codes[i]) >= levels;
      if (unknown) throw UnknownCode{};
      std::int32_t* hot = hot_.data() + f * rows;
      for (Index i = 0; i < rows; ++i) hot[i] = places[codes[i]];
    }
  }

  template <class T> void gather(const Picks& picks, Index stride) {
    for (Index j = 0; j < block_.cols; j += 8) { // a cache line of each row at a time
      const T* columns[8];
      for (Index c = 0; c < 8; ++c) columns[c] = column<T>(j + c < block_.cols ? j + c : j);
      double* out = rows_.data() + j;
      for (Index k = 0; k < picks.count; ++k, out += stride)
        for (Index c = 0, i = picks.rows[k]; c < 8; ++c) out[c] = columns[c][i];
    }
  }

  /// The numeric columns as rows. If the picks are few, only theirs, and `picks` is renumbered.
  RowBlock as_rows(Picks& picks) {
    const Index stride = round_up(block_.cols + 1, 8), size = stride * round_up(block_.rows, 8);
    if (static_cast<Index>(rows_.size()) < size) rows_.resize(size);
    if (!transposed_ && picks.count * 3 < block_.rows) {
      block_.single ? gather<float>(picks, stride) : gather<double>(picks, stride);
      while (static_cast<Index>(in_order_.size()) < picks.count)
        in_order_.push_back(static_cast<std::int32_t>(in_order_.size()));
      picks.rows = in_order_.data();
    } else if (!std::exchange(transposed_, true)) {
      kernels_.transpose(block_, rows_.data(), stride);
    }
    return {rows_.data(), false, block_.rows, block_.cols, stride, shift_.data(), nullptr};
  }

  const Kernels& kernels_;
  const std::vector<Placed>& numeric_;
  const std::vector<Placed>& factors_;
  Index cols_;
  std::vector<const void*> pointers_, origins_;
  std::vector<double> shift_, gathered_, doubles_, rows_;
  std::vector<float> singles_;
  std::vector<std::vector<std::int32_t>> places_; // for each factor, each code's column
  std::vector<std::int32_t> hot_;                 // for each factor, each row's column
  std::vector<std::int32_t> codes_, in_order_;
  ColumnBlock block_;
  SparseBuffer sparse_;
  bool in_place_ = false;
  bool transposed_ = false, multiplied_ = false, added_ = false; // of the present block
};

/// Three parts: numeric × numeric in a panel, level × numeric, and level × level.
class ColumnGram final : public Gram {
public:
  ColumnGram(ColumnReader& reader, bool single, const Poll& poll)
      : reader_(reader), poll_(poll), panel_(reader.kernels_, reader.block_.cols, single, poll),
        factors_(size_of(reader.factors_)), side_(reader.spare() + 1),
        stride_(round_up(reader.block_.cols + 1, 8)) {
    if (factors_ > 0) grow(mixed_, side_ * stride_, poll);
    if (factors_ > 1) grow(paired_, side_ * side_, poll);
  }

  void add(const Picks& picks) override {
    Picks placed = picks;
    const RowBlock rows = reader_.as_rows(placed);
    panel_.add(rows, placed);
    hot_.resize(factors_ * picks.count);
    for (Index f = 0; f < factors_; ++f) {
      std::int32_t* hot = hot_.data() + f * picks.count;
      const std::int32_t* all = reader_.hot_columns(f);
      for (Index k = 0; k < picks.count; ++k) hot[k] = all[picks.rows[k]];
      reader_.kernels_.scatter(rows, placed, hot, mixed_.data(), stride_);
      for (const std::int32_t* other = hot_.data(); other != hot; other += picks.count)
        add_at(
            paired_.data(), picks.count,
            [=, side = side_](Index k) { return hot[k] * side + other[k]; },
            [factors = picks.factors](Index k) { return factors[k]; });
    }
  }

  void flush(double* out) override {
    const Index cols = reader_.cols_, numeric = reader_.block_.cols;
    panel_.drain([&](Index i, Index j, double sum) {
      add_entry(out, cols, reader_.place(i), reader_.place(j), sum);
    });
    for (const Placed& factor : reader_.factors_) {
      for (Index i = factor.place; i < factor.place + factor.column.width(); ++i) {
        if (i % 64 == 63) poll_();
        const double* mixed = mixed_.data() + i * stride_;
        add_entry(out, cols, i, i, mixed[numeric]);
        for (Index j = 0; j <= numeric; ++j) add_entry(out, cols, i, reader_.place(j), mixed[j]);
        for (Index j = 0; factors_ > 1 && j < factor.place; ++j)
          add_entry(out, cols, i, j, std::exchange(paired_[i * side_ + j], 0.0));
      }
    }
    std::fill(mixed_.begin(), mixed_.end(), 0.0);
  }

private:
  ColumnReader& reader_;
  Poll poll_;
  PanelGram panel_;
  Index factors_, side_, stride_;
  std::vector<double> mixed_, paired_;
  std::vector<std::int32_t> hot_;
};

std::unique_ptr<Gram> ColumnReader::gram(bool single, const Poll& poll) {
  return std::make_unique<ColumnGram>(*this, single, poll);
}

class ColumnDesign final : public Design {
public:
  ColumnDesign(Index rows, Index cols, std::vector<Column> columns) : Design(rows, cols) {
    for (Column& column : columns) {
      const Index place = static_cast<Index>(shifts_.size());
      shifts_.insert(shifts_.end(), column.width(), !column.slots());
      std::vector<Placed>& kind = column.slots() ? factors_ : numeric_;
      kind.push_back({std::move(column), place});
    }
  }

  Index block_rows(const Kernels& kernels) const override {
    return std::clamp<Index>(round_up(kernels.column_block / (size_of(numeric_) + 1), 32), 64, 512);
  }
  Index run_rows() const override { return 128; }
  double row_size() const override {
    return static_cast<double>(numeric_.size() + factors_.size());
  }
  double gram_cost() const override {
    return PanelGram::cost(size_of(numeric_)) + 0.1 * static_cast<double>(factors_.size());
  }
  bool can_shift(Index column) const override { return shifts_[column]; }

  Flaws find_flaws() const override {
    constexpr Index step = 512;
    double buffer[step];
    Flaws flaws;
    for (Index first = 0; first < rows(); first += step) {
      const Index count = std::min(step, rows() - first);
      for (const auto& [column, place] : numeric_) {
        const double* values = column.read(first, count, buffer);
        for (Index i = 0; i < count; ++i)
          if (!std::isfinite(values[i])) flaws.note(first + i, place, values[i]);
      }
      for (const auto& [column, place] : factors_) {
        const double* codes = column.read(first, count, buffer);
        for (Index i = 0; i < count; ++i)
          if (codes[i] < 0 || codes[i] >= static_cast<double>(column.slots()->size()))
            flaws.note(first + i, place, std::numeric_limits<double>::quiet_NaN());
      }
    }
    return flaws;
  }

  std::unique_ptr<Reader> reader(const Kernels& kernels, const double* shift) const override {
    return std::make_unique<ColumnReader>(kernels, numeric_, factors_, cols(), shift);
  }

private:
  std::vector<Placed> numeric_, factors_;
  std::vector<bool> shifts_;
};

} // namespace

std::shared_ptr<const Design> column_design(Index rows, std::vector<Column> columns) {
  Index cols = 0;
  for (const Column& column : columns) {
    if (column.rows() != rows)
      refuse("A column of X has ", column.rows(), " rows, not ", rows, ".");
    cols += column.width();
  }
  return std::make_shared<ColumnDesign>(rows, cols, std::move(columns));
}

} // namespace slsfast::detail
