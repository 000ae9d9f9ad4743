// Xβ and Xᵀr on a block.
//
// A pass calls both on each block, so only the first finds it in memory. To keep the memory bus
// busy all the time, each prefetches one half of the next block as it goes.
#pragma once

#include "kernel/kernels.hpp"
#include "kernel/lanes.hpp"

namespace slsfast::detail::SLSFAST_ISA {

/// Walks through one half of a block's successor, at half the speed at which the block is read.
class Prefetcher {
public:
  template <class T> static SLSFAST_INLINE Prefetcher half(const RowBlock& block, int which) {
    const Index bytes = block.rows * block.stride * Index{sizeof(T)};
    return Prefetcher(address_of(block.next ? block.next : block.data) + which * bytes / 2);
  }

  template <Index BytesRead> SLSFAST_INLINE void advance() {
    for (Index ahead = 0; ahead < BytesRead / 2; ahead += kCacheLine) prefetch(address_ + ahead);
    address_ += BytesRead / 2;
  }

  /// Jump to where it should be once `bytes` of the block are read.
  SLSFAST_INLINE void align(Index bytes) { address_ = start_ + bytes / 2; }

private:
  explicit Prefetcher(std::uintptr_t start) : start_(start), address_(start) {}
  std::uintptr_t start_, address_;
};

template <class T, int Rows>
SLSFAST_INLINE void multiply_row_group(const RowBlock& block, Index first, const double* coef,
                                       double* eta, Prefetcher& ahead) {
  const Index stride = block.stride, whole = block.cols / kWidth * kWidth;
  const T* x = static_cast<const T*>(block.data) + first * stride;
  ahead.align(first * stride * Index{sizeof(T)});
  Lanes dots[Rows];
  for (Lanes& dot : dots) dot = 0.0;
  const auto step = [&](Index j, Index count) SLSFAST_INLINE_LAMBDA {
    const Lanes shift = load(block.shift + j), factor = load(coef + j);
    ahead.advance<Rows * kWidth * sizeof(T)>();
    SLSFAST_UNROLL
    for (int i = 0; i < Rows; ++i)
      dots[i] = fma(load(x + i * stride + j, count) - shift, factor, dots[i]);
  };
  for (Index j = 0; j < whole; j += kWidth) step(j, kWidth);
  step(whole, block.cols - whole);
  SLSFAST_UNROLL
  for (int i = 0; i < Rows; ++i) eta[first + i] = sum(dots[i]);
}

template <class T, int Rows>
SLSFAST_INLINE void add_row_group(const RowBlock& block, Index first, const double* r, double* sums,
                                  Prefetcher& ahead) {
  const Index stride = block.stride, whole = block.cols / kWidth * kWidth;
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
      total = fma(load(x + i * stride + j, count) - shift, factors[i], total);
    store(sums + j, load(sums + j) + total);
  };
  for (Index j = 0; j < whole; j += kWidth) step(j, kWidth);
  step(whole, block.cols - whole);
}

constexpr int kGroup = 4; // rows or columns that share each load of the other operand

template <class T> void multiply_rows(const RowBlock block, const double* coef, double* eta) {
  Prefetcher ahead = Prefetcher::half<T>(block, 0);
  Index i = 0;
  for (; i + kGroup <= block.rows; i += kGroup)
    multiply_row_group<T, kGroup>(block, i, coef, eta, ahead);
  for (; i < block.rows; ++i) multiply_row_group<T, 1>(block, i, coef, eta, ahead);
}

template <class T> void add_transposed_rows(const RowBlock block, const double* r, double* sums) {
  Prefetcher ahead = Prefetcher::half<T>(block, 1);
  Index i = 0;
  for (; i + kGroup <= block.rows; i += kGroup) add_row_group<T, kGroup>(block, i, r, sums, ahead);
  for (; i < block.rows; ++i) add_row_group<T, 1>(block, i, r, sums, ahead);
}

/// A few columns of a block. Every other one prefetches its next rows as it is read.
template <class T, int Cols, int Half> class ColumnGroup {
public:
  SLSFAST_INLINE ColumnGroup(const ColumnBlock& block, Index first)
      : ahead_(block.next * Index{sizeof(T)}) {
    for (int j = 0; j < Cols; ++j) {
      columns_[j] = static_cast<const T*>(block.columns[first + j]);
      shifts_[j] = block.shift[first + j];
    }
  }

  SLSFAST_INLINE Lanes read(int j, Index row, Index count) const {
    if (j % 2 == Half) prefetch(address_of(columns_[j] + row) + ahead_);
    return load(columns_[j] + row, count) - shifts_[j];
  }

private:
  const T* columns_[Cols];
  Lanes shifts_[Cols];
  Index ahead_;
};

template <class T, int Cols>
SLSFAST_INLINE void multiply_column_group(const ColumnBlock& block, Index first, const double* coef,
                                          double* eta) {
  const ColumnGroup<T, Cols, 0> group(block, first);
  Lanes factors[Cols];
  for (int j = 0; j < Cols; ++j) factors[j] = coef[first + j];
  for_each_vector(block.rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    Lanes total = load(eta + i, count);
    SLSFAST_UNROLL
    for (int j = 0; j < Cols; ++j) total = fma(group.read(j, i, count), factors[j], total);
    store(eta + i, total, count);
  });
}

template <class T, int Cols>
SLSFAST_INLINE void add_column_group(const ColumnBlock& block, Index first, const double* r,
                                     double* sums) {
  const ColumnGroup<T, Cols, 1> group(block, first);
  Lanes dots[Cols];
  for (Lanes& dot : dots) dot = 0.0;
  for_each_vector(block.rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
    const Lanes factor = load(r + i, count);
    SLSFAST_UNROLL
    for (int j = 0; j < Cols; ++j) dots[j] = fma(group.read(j, i, count), factor, dots[j]);
  });
  for (int j = 0; j < Cols; ++j) sums[first + j] += sum(dots[j]);
}

template <class T>
void multiply_columns(const ColumnBlock block, const double* coef, double intercept, double* eta) {
  for (Index i = 0; i < block.rows; ++i) eta[i] = intercept;
  Index j = 0;
  for (; j + kGroup <= block.cols; j += kGroup)
    multiply_column_group<T, kGroup>(block, j, coef, eta);
  for (; j < block.cols; ++j) multiply_column_group<T, 1>(block, j, coef, eta);
}

template <class T>
void add_transposed_columns(const ColumnBlock block, const double* r, double* sums) {
  Index j = 0;
  for (; j + kGroup <= block.cols; j += kGroup) add_column_group<T, kGroup>(block, j, r, sums);
  for (; j < block.cols; ++j) add_column_group<T, 1>(block, j, r, sums);
  Lanes total = 0.0;
  for_each_vector(block.rows, [&](Index i, Index count) { total = total + load(r + i, count); });
  sums[block.cols] += sum(total);
}

// A sparse row has an unpredictable length. Treating kPadding entries of each, whatever its length,
// saves a mispredicted branch a row.
inline void sum_segments(Index rows, const Index* starts, const double* values, double constant,
                         double* out) {
  for (Index i = 0; i < rows; ++i) {
    Lanes total = 0.0;
    for (Index at = starts[i], end = starts[i + 1]; at < end; at += kPadding) {
      SLSFAST_UNROLL
      for (Index k = 0; k < kPadding; k += kWidth) {
        static constexpr double places[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
        total = total + select(load(places + k) < static_cast<double>(end - at),
                               load(values + at + k), 0.0);
      }
    }
    out[i] = constant + sum(total);
  }
}

inline void fill_segments(Index rows, const Index* starts, const double* values, double* out) {
  for (Index i = 0; i < rows; ++i) {
    const Lanes value = values[i];
    for (Index at = starts[i], end = starts[i + 1]; at < end; at += kPadding) {
      SLSFAST_UNROLL
      for (Index k = 0; k < kPadding; k += kWidth) store(out + at + k, value);
    }
  }
}

/// `rows` must have room for whole vectors in both directions.
template <class T> void transpose(const ColumnBlock block, double* rows, Index stride) {
  for (Index j = 0; j < block.cols; j += kWidth) {
    const T* columns[kWidth];
    for (Index k = 0; k < kWidth; ++k)
      columns[k] = static_cast<const T*>(block.columns[j + k < block.cols ? j + k : j]);
    for_each_vector(block.rows, [&](Index i, Index count) SLSFAST_INLINE_LAMBDA {
      ei::PacketBlock<Packet, kWidth> square;
      SLSFAST_UNROLL
      for (Index k = 0; k < kWidth; ++k) square.packet[k] = load(columns[k] + i, count).packet;
      ei::ptranspose(square);
      SLSFAST_UNROLL
      for (Index k = 0; k < kWidth; ++k) store(rows + (i + k) * stride + j, wrap(square.packet[k]));
    });
  }
}

} // namespace slsfast::detail::SLSFAST_ISA
