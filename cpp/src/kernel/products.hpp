// Xβ and Xᵀr on a block.
//
// A pass calls both on each block, so only the first finds it in memory. To keep the memory bus
// busy all the time, each prefetches one half of the next block as it goes.
#pragma once

#include "kernel/kernels.hpp"
#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

/// Walks through one half of a block's successor, at half the speed at which the block is read, or
/// through all of it for a product that is taken alone.
///
/// A Zen 3 core reads four distant runs of memory a tenth faster than one. So where the rows are
/// unbroken, it walks one window further ahead, and takes lines from the window's quarters in turn.
/// The AVX-512 kernels outrun NumPy's product without that.
class Prefetcher {
public:
  template <class T> static SLSFAST_INLINE Prefetcher half(const RowBlock& block, int which) {
    const Index bytes = block.rows * block.stride * Index{sizeof(T)};
    const bool spread = kWidth < 8 && block.unbroken;
    const Index lead = (block.alone ? 0 : which * bytes / 2) + (spread ? kWindow : 0);
    return Prefetcher(address_of(block.next ? block.next : block.data) + lead, block.alone, spread);
  }

  template <Index BytesRead> SLSFAST_INLINE void advance() {
    fetch<BytesRead / 2>();
    if (alone_) fetch<BytesRead / 2>();
  }

  /// Jump to where it should be once `bytes` of the block are read.
  SLSFAST_INLINE void align(Index bytes) { address_ = start_ + (alone_ ? bytes : bytes / 2); }

private:
  static constexpr std::uintptr_t kWindow = 1 << 16;

  Prefetcher(std::uintptr_t start, bool alone, bool spread)
      : start_(start), address_(start), alone_(alone), spread_(spread) {}

  template <Index Bytes> SLSFAST_INLINE void fetch() {
    for (Index ahead = 0; ahead < Bytes; ahead += kCacheLine) {
      const std::uintptr_t at = address_ + ahead, within = at % kWindow;
      const std::uintptr_t quarter = at / kCacheLine % 4;
      prefetch(spread_ ? at - within + (quarter * kWindow + within) / 4 : at);
    }
    address_ += Bytes;
  }

  std::uintptr_t start_, address_;
  bool alone_, spread_;
};

/// With `Squared`, each entry of X counts as its square.
template <class T, bool Shifted, bool Squared = false> struct Products {
  static void multiply_rows(const RowBlock block, const double* coef, double* eta) {
    Prefetcher ahead = Prefetcher::half<T>(block, 0);
    Index i = 0;
    for (; i + kRows <= block.rows; i += kRows)
      multiply_row_group<kRows>(block, i, coef, eta, ahead);
    for (; i < block.rows; ++i) multiply_row_group<1>(block, i, coef, eta, ahead);
  }

  static void add_transposed_rows(const RowBlock block, const double* r, double* sums) {
    Prefetcher ahead = Prefetcher::half<T>(block, 1);
    Index i = 0;
    for (; i + kRows <= block.rows; i += kRows) add_row_group<kRows>(block, i, r, sums, ahead);
    for (; i < block.rows; ++i) add_row_group<1>(block, i, r, sums, ahead);
  }

  static void multiply_columns(const ColumnBlock block, const double* coef, double intercept,
                               double* eta) {
    for (Index i = 0; i < block.rows; ++i) eta[i] = intercept;
    Index j = 0;
    for (; j + kCols <= block.cols; j += kCols)
      block.alone ? multiply_column_group<kCols, Share::all>(block, j, coef, eta)
                  : multiply_column_group<kCols, Share::even>(block, j, coef, eta);
    for (; j < block.cols; ++j) multiply_column_group<1, Share::all>(block, j, coef, eta);
  }

  static void add_transposed_columns(const ColumnBlock block, const double* r, double* sums) {
    Index j = 0;
    for (; j + kCols <= block.cols; j += kCols)
      block.alone ? add_column_group<kCols, Share::all>(block, j, r, sums)
                  : add_column_group<kCols, Share::odd>(block, j, r, sums);
    for (; j < block.cols; ++j) add_column_group<1, Share::odd>(block, j, r, sums);
    Lanes total = 0.0;
    for_each_vector(block.rows, [&](Index i, Index count) { total = total + load(r + i, count); });
    sums[block.cols] += sum(total);
  }

private:
  // Rows, or columns, that share each load of the other operand.
  static constexpr int kRows = kWidth == 8 ? 8 : 4, kCols = 4;

  /// A row's last, partial vector is always shifted, as that gives it the intercept's 1.
  static SLSFAST_INLINE Lanes read(const T* x, Index count, Lanes shift) {
    const Lanes value = Shifted || count < kWidth ? load(x, count) - shift : load(x);
    return Squared ? value * value : value;
  }

  template <int Rows>
  static SLSFAST_INLINE void multiply_row_group(const RowBlock& block, Index first,
                                                const double* coef, double* eta,
                                                Prefetcher& ahead) {
    const Index stride = block.stride, rest = block.cols & (kWidth - 1), whole = block.cols - rest;
    const T* x = static_cast<const T*>(block.data) + first * stride;
    ahead.align(first * stride * Index{sizeof(T)});
    Lanes dots[Rows];
    for (Lanes& dot : dots) dot = 0.0;
    const auto step = [&](Index j, Index count) SLSFAST_INLINE_LAMBDA {
      const Lanes shift = load(block.shift + j), factor = load(coef + j);
      ahead.advance<Rows * kWidth * sizeof(T)>();
      SLSFAST_UNROLL
      for (int i = 0; i < Rows; ++i)
        dots[i] = fma(read(x + i * stride + j, count, shift), factor, dots[i]);
    };
    for (Index j = 0; j < whole; j += kWidth) step(j, kWidth);
    step(whole, rest);
    store_sums(dots, eta + first);
  }

  template <int Rows>
  static SLSFAST_INLINE void add_row_group(const RowBlock& block, Index first, const double* r,
                                           double* sums, Prefetcher& ahead) {
    const Index stride = block.stride, rest = block.cols & (kWidth - 1), whole = block.cols - rest;
    const T* x = static_cast<const T*>(block.data) + first * stride;
    ahead.align(first * stride * Index{sizeof(T)});
    Lanes factors[Rows];
    for (int i = 0; i < Rows; ++i) factors[i] = r[first + i];
    const auto step = [&](Index j, Index count) SLSFAST_INLINE_LAMBDA {
      const Lanes shift = load(block.shift + j);
      Lanes total = 0.0;
      ahead.advance<Rows * kWidth * sizeof(T)>();
      SLSFAST_UNROLL
      for (int i = 0; i < Rows; ++i)
        total = fma(read(x + i * stride + j, count, shift), factors[i], total);
      store(sums + j, load(sums + j) + total);
    };
    for (Index j = 0; j < whole; j += kWidth) step(j, kWidth);
    step(whole, rest);
  }

  /// Which columns prefetch their next rows as they are read.
  enum class Share { even, odd, all };

  template <int Cols, Share Ahead> class ColumnGroup {
  public:
    SLSFAST_INLINE ColumnGroup(const ColumnBlock& block, Index first)
        : ahead_((block.next + kWidth - 1) * Index{sizeof(T)}) { // a vector may span two lines
      for (int j = 0; j < Cols; ++j) {
        columns_[j] = static_cast<const T*>(block.columns[first + j]) + block.first;
        shifts_[j] = block.shift[first + j];
      }
    }

    SLSFAST_INLINE Lanes at(int j, Index row, Index count) const {
      if (Ahead == Share::all || j % 2 == static_cast<int>(Ahead))
        prefetch(address_of(columns_[j] + row) + ahead_);
      return read(columns_[j] + row, count, shifts_[j]);
    }

  private:
    const T* columns_[Cols];
    Lanes shifts_[Cols];
    Index ahead_;
  };

  template <int Cols, Share Ahead>
  static SLSFAST_INLINE void multiply_column_group(const ColumnBlock& block, Index first,
                                                   const double* coef, double* eta) {
    const ColumnGroup<Cols, Ahead> group(block, first);
    Lanes factors[Cols];
    for (int j = 0; j < Cols; ++j) factors[j] = coef[first + j];
    for_each_vector(block.rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
      Lanes total = load(eta + i, count);
      SLSFAST_UNROLL
      for (int j = 0; j < Cols; ++j) total = fma(group.at(j, i, count), factors[j], total);
      store(eta + i, total, count);
    });
  }

  template <int Cols, Share Ahead>
  static SLSFAST_INLINE void add_column_group(const ColumnBlock& block, Index first,
                                              const double* r, double* sums) {
    const ColumnGroup<Cols, Ahead> group(block, first);
    Lanes dots[Cols];
    for (Lanes& dot : dots) dot = 0.0;
    for_each_vector(block.rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
      const Lanes factor = load(r + i, count);
      SLSFAST_UNROLL
      for (int j = 0; j < Cols; ++j) dots[j] = fma(group.at(j, i, count), factor, dots[j]);
    });
    for (int j = 0; j < Cols; ++j) sums[first + j] += sum(dots[j]);
  }
};

} // namespace slsfast::detail::SLSFAST_ISA
