// A dense matrix whose rows are contiguous.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "design/design.hpp"
#include "design/panel.hpp"
#include "prefetch.hpp"

namespace slsfast::detail {
namespace {

/// A block of about this many rows leaves room in the first cache for the next one.
Index rows_in_cache(Index cols, Index value_bytes) {
  return std::clamp<Index>(round_up(12000 / ((cols + 1) * value_bytes), 16), 32, 256);
}

/// The shape of a block that a reader writes into a buffer of its own.
RowBlock copied_rows(Index cols, const double* shift) {
  return {nullptr, false, 0, cols, cols, shift, nullptr, any_shift(shift, cols)};
}

class RowGram final : public Gram {
public:
  RowGram(const Kernels& kernels, const RowBlock& block, bool single, const Poll& poll)
      : block_(block), panel_(kernels, block.cols, single, poll) {}

  void add(const Picks& picks) override { panel_.add(block_, picks); }
  void flush(double* out) override {
    panel_.drain([&](Index i, Index j, double sum) { add_entry(out, block_.cols, i, j, sum); });
  }

private:
  const RowBlock& block_;
  PanelGram panel_;
};

class RowReader : public Reader {
public:
  RowReader(const Kernels& kernels, const RowBlock& whole)
      : kernels_(kernels), origin_(static_cast<const char*>(whole.data)),
        row_bytes_(whole.stride * (whole.single ? 4 : 8)), block_(whole) {}

  void load(Index first, Index rows, Index next) override {
    block_.data = origin_ + first * row_bytes_;
    block_.rows = rows;
    block_.next = next < 0 ? nullptr : origin_ + next * row_bytes_;
    block_.unbroken = next == first + rows && block_.stride < 2 * block_.cols;
    block_.alone = multiplied_ != added_; // each block of a pass is used as the last one was
    multiplied_ = added_ = false;
  }
  void multiply(const double* coef, double* eta) override {
    multiplied_ = true;
    kernels_.multiply_rows(block_, coef, eta);
  }
  void add_transposed(const double* r, double* sums) override {
    added_ = true;
    kernels_.add_transposed_rows(block_, r, sums);
  }
  void add_row(Index row, double factor, double* sums) override {
    const std::int32_t pick = static_cast<std::int32_t>(row), slot = 0;
    kernels_.scatter(block_, {&pick, &factor, 1}, &slot, sums, 0);
  }
  std::unique_ptr<Gram> gram(bool single, const Poll& poll) override {
    return std::make_unique<RowGram>(kernels_, block_, single, poll);
  }

  void multiply_squares(const double* coef, double* out) override {
    kernels_.multiply_row_squares(block_, coef, out);
  }
  void add_squares(const double* r, double* sums) override {
    kernels_.add_row_squares(block_, r, sums);
  }
  void copy_rows(RowList list, double* out, Index stride) override {
    block_.single ? copy<float>(list, out, stride) : copy<double>(list, out, stride);
  }
  SparseBlock compressed(RowList list) override {
    row_.resize(block_.cols);
    sparse_.clear();
    for (Index k = 0; k < list.count; ++k, sparse_.end_row()) {
      copy_rows({list.rows + k, 1}, row_.data(), 0);
      for (Index j = 0; j < block_.cols; ++j) sparse_.put(j, row_[j]);
    }
    return sparse_.block(list.count);
  }

protected:
  /// Make these rows the block, wherever they lie.
  void show(const double* data, Index rows) {
    block_.data = data;
    block_.rows = rows;
  }

private:
  template <class T> void copy(RowList list, double* out, Index stride) const {
    const auto row = [&](Index k) {
      return static_cast<const T*>(block_.data) + list.rows[k] * block_.stride;
    };
    const Index cols = block_.cols, bytes = cols * Index{sizeof(T)};
    if (cols == 0 || list.count == 0) return;
    const bool consecutive = list.rows[list.count - 1] - list.rows[0] + 1 == list.count;
    if (consecutive && stride == cols && block_.stride == cols && !block_.shifted) {
      std::copy_n(row(0), list.count * cols, out);
      return;
    }
    const Index ahead = 1 + 32 * kCacheLine / bytes; // rows that keep the memory bus busy
    for (Index k = 0; k < list.count; ++k, out += stride) {
      for (Index at = 0; k + ahead < list.count && at < bytes + kCacheLine; at += kCacheLine)
        prefetch(address_of(row(k + ahead)) + at);
      const T* x = row(k);
      for (Index j = 0; j < cols; ++j) out[j] = x[j] - block_.shift[j];
    }
  }

  const Kernels& kernels_;
  const char* origin_;
  std::vector<double> row_;
  SparseBuffer sparse_;
  Index row_bytes_;
  RowBlock block_;
  bool multiplied_ = false, added_ = false;
};

class DerivedReader final : public RowReader {
public:
  DerivedReader(const Kernels& kernels, const RowBlock& shape, std::unique_ptr<Reader> source,
                const Alteration& alter)
      : RowReader(kernels, shape), source_(std::move(source)), alter_(alter), cols_(shape.cols) {}

  void load(Index first, Index rows, Index next) override {
    source_->load(first, rows, next);
    all_.resize(rows);
    std::iota(all_.begin(), all_.end(), 0);
    values_.resize(rows * cols_ + kPadding);
    source_->copy_rows({all_.data(), rows}, values_.data(), cols_);
    alter_(first, rows, values_.data());
    show(values_.data(), rows);
  }

private:
  std::unique_ptr<Reader> source_;
  const Alteration& alter_;
  Index cols_;
  std::vector<std::int32_t> all_;
  std::vector<double> values_;
};

class DerivedDesign final : public Design {
public:
  DerivedDesign(std::shared_ptr<const Design> source, std::vector<double> shift, Alteration alter)
      : Design(source->rows(), source->cols()), source_(std::move(source)),
        shift_(std::move(shift)), alter_(std::move(alter)) {}

  Index block_rows(const Kernels&) const override { return 256; }
  double gram_cost() const override { return PanelGram::cost(cols()); }
  Flaws find_flaws() const override { return source_->find_flaws(); }
  std::unique_ptr<Reader> reader(const Kernels& kernels, const double* shift) const override {
    return std::make_unique<DerivedReader>(kernels, copied_rows(cols(), shift),
                                           source_->reader(kernels, shift_.data()), alter_);
  }

private:
  std::shared_ptr<const Design> source_;
  std::vector<double> shift_;
  Alteration alter_;
};

class RowDesign final : public Design {
public:
  RowDesign(const void* data, bool single, Index rows, Index cols, Index stride)
      : Design(rows, cols), data_(data), single_(single), stride_(stride) {}

  Index block_rows(const Kernels&) const override { return rows_in_cache(cols(), single_ ? 4 : 8); }
  Index window_rows(const Kernels&) const override { return 1 << 20; } // loading is free
  double gram_cost() const override { return PanelGram::cost(cols()) * (single_ ? 2.0 : 1.0); }

  Flaws find_flaws() const override {
    Flaws flaws;
    for (Index i = 0; i < rows(); ++i) {
      for (Index j = 0; j < cols(); ++j) {
        const Index at = i * stride_ + j;
        const double value =
            single_ ? static_cast<const float*>(data_)[at] : static_cast<const double*>(data_)[at];
        if (!std::isfinite(value)) flaws.note(i, j, value);
      }
    }
    return flaws;
  }

  std::unique_ptr<Reader> reader(const Kernels& kernels, const double* shift) const override {
    return std::make_unique<RowReader>(kernels, RowBlock{data_, single_, rows(), cols(), stride_,
                                                         shift, nullptr, any_shift(shift, cols())});
  }

private:
  const void* data_;
  bool single_;
  Index stride_;
};

/// Rows with missing values, which are filled in one block at a time, as MatrixGaps describes.
template <class T> class GappedDesign final : public Design {
public:
  GappedDesign(const void* data, Index rows, Index cols, Index stride, std::vector<Index> indicated)
      : Design(rows, cols + static_cast<Index>(indicated.size())),
        data_(static_cast<const T*>(data)), stored_(cols), stride_(stride),
        indicated_(std::move(indicated)) {}

  Index block_rows(const Kernels&) const override { return rows_in_cache(cols(), sizeof(double)); }
  double gram_cost() const override { return PanelGram::cost(cols()); }

  Flaws find_flaws() const override {
    Flaws flaws;
    std::vector<double> row(cols());
    for (Index i = 0; i < rows(); ++i) {
      fill(i, row.data());
      for (Index j = 0; j < cols(); ++j)
        if (std::isinf(row[j])) flaws.note(i, j, row[j]);
    }
    return flaws;
  }

  std::unique_ptr<Reader> reader(const Kernels& kernels, const double* shift) const override {
    return std::make_unique<Filler>(kernels, *this, shift);
  }

private:
  class Filler final : public RowReader {
  public:
    Filler(const Kernels& kernels, const GappedDesign& design, const double* shift)
        : RowReader(kernels, copied_rows(design.cols(), shift)), design_(design) {}

    void load(Index first, Index rows, Index next) override {
      const Index cols = design_.cols(), bytes = design_.stored_ * Index{sizeof(T)};
      values_.resize(rows * cols + kPadding);
      for (Index i = 0; i < rows; ++i) {
        for (Index at = 0; next >= 0 && at < bytes; at += kCacheLine)
          prefetch(address_of(design_.data_) + (next + i) * design_.stride_ * Index{sizeof(T)} +
                   at);
        design_.fill(first + i, values_.data() + i * cols);
      }
      show(values_.data(), rows);
    }

  private:
    const GappedDesign& design_;
    std::vector<double> values_;
  };

  void fill(Index row, double* out) const {
    const T* x = data_ + row * stride_;
    const auto copy = [x, &out](Index from, Index to) {
      for (Index j = from; j < to; ++j) out[j] = std::isnan(x[j]) ? T{0} : x[j];
    };
    Index done = 0;
    for (const Index j : indicated_) {
      copy(done, j + 1);
      (++out)[j] = std::isnan(x[j]); // every later column moves up by one
      done = j + 1;
    }
    copy(done, stored_);
  }

  const T* data_;
  Index stored_, stride_;
  std::vector<Index> indicated_;
};

} // namespace

std::shared_ptr<const Design> derived_design(std::shared_ptr<const Design> source,
                                             std::vector<double> shift, Alteration alter) {
  return std::make_shared<DerivedDesign>(std::move(source), std::move(shift), std::move(alter));
}

std::shared_ptr<const Design> row_design(const void* data, bool single, Index rows, Index cols,
                                         Index stride, const MatrixGaps& gaps) {
  if (gaps && single) return std::make_shared<GappedDesign<float>>(data, rows, cols, stride, *gaps);
  if (gaps) return std::make_shared<GappedDesign<double>>(data, rows, cols, stride, *gaps);
  return std::make_shared<RowDesign>(data, single, rows, cols, stride);
}

} // namespace slsfast::detail
