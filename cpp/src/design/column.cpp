#include "design/column.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>
#include <utility>

#include "errors.hpp"
#include "prefetch.hpp"

namespace slsfast::detail {
namespace {

/// Call `use` with `data` as a pointer to its real type.
template <class Use> auto typed(const void* data, Scalar type, Use use) {
  switch (type) {
  case Scalar::i8:
    return use(static_cast<const std::int8_t*>(data));
  case Scalar::i16:
    return use(static_cast<const std::int16_t*>(data));
  case Scalar::i32:
    return use(static_cast<const std::int32_t*>(data));
  case Scalar::i64:
    return use(static_cast<const std::int64_t*>(data));
  case Scalar::u8:
    return use(static_cast<const std::uint8_t*>(data));
  case Scalar::u16:
    return use(static_cast<const std::uint16_t*>(data));
  case Scalar::u32:
    return use(static_cast<const std::uint32_t*>(data));
  case Scalar::u64:
    return use(static_cast<const std::uint64_t*>(data));
  case Scalar::f32:
    return use(static_cast<const float*>(data));
  default:
    return use(static_cast<const double*>(data));
  }
}

template <class T>
constexpr Scalar kScalar = std::is_same_v<T, double>  ? Scalar::f64
                           : std::is_same_v<T, float> ? Scalar::f32
                                                      : Scalar::i32;

template <class To, class From> To narrow(From value) {
  if constexpr (std::is_integral_v<To> && sizeof(From) > sizeof(To))
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(value)) >> 31
               ? -1
               : static_cast<To>(value);
  else
    return static_cast<To>(value);
}

template <class T> void convert(const Chunk& chunk, Index first, Index rows, T* out) {
  typed(chunk.data, chunk.type, [=, stride = chunk.stride](const auto* values) {
    values += first * stride;
    const Index bytes = rows * Index{sizeof(*values)};
    for (Index at = 0; stride == 1 && at < bytes; at += kCacheLine)
      prefetch(address_of(values) + bytes + at);
    if (stride == 1) // apart, so that it is vectorised
      for (Index i = 0; i < rows; ++i) out[i] = narrow<T>(values[i]);
    else
      for (Index i = 0; i < rows; ++i) out[i] = narrow<T>(values[i * stride]);
  });
}

} // namespace

Column::Column(std::vector<Chunk> chunks, std::optional<std::vector<std::int32_t>> slots, Gaps gaps)
    : chunks_(std::move(chunks)), slots_(std::move(slots)), gaps_(gaps) {
  for (const Chunk& chunk : chunks_) ends_.push_back(rows() + chunk.rows);
  if (!slots_) return;
  if (gaps == Gaps::indicator || (gaps == Gaps::zero && slots_->empty()))
    refuse("A factor's missing values need a slot, and have no indicator.");
  width_ = 0;
  for (const std::int32_t slot : *slots_) width_ = std::max(width_, Index{slot} + 1);
  for (const Chunk& chunk : chunks_)
    if (chunk.rows > 0 && chunk.type >= Scalar::f32) refuse("Category codes must be integers.");
}

bool Column::is_single() const {
  if (gaps_ == Gaps::indicator) return true;
  return std::all_of(chunks_.begin(), chunks_.end(), [](const Chunk& chunk) {
    return chunk.type == Scalar::f32 || chunk.type == Scalar::i8 || chunk.type == Scalar::u8 ||
           chunk.type == Scalar::i16 || chunk.type == Scalar::u16;
  });
}

template <class T> const T* Column::read(Index first, Index rows, T* buffer) const {
  const T* values = read_stored(first, rows, buffer);
  if (gaps_ == Gaps::refuse) return values;
  if (slots_) {
    const auto last = static_cast<T>(slots_->size() - 1);
    for (Index i = 0; i < rows; ++i) buffer[i] = values[i] < 0 ? last : std::min(values[i], last);
  } else if (gaps_ == Gaps::zero) {
    for (Index i = 0; i < rows; ++i) buffer[i] = std::isnan(values[i]) ? T{0} : values[i];
  } else {
    for (Index i = 0; i < rows; ++i) buffer[i] = std::isnan(values[i]) ? T{1} : T{0};
  }
  return buffer;
}

template <class T> const T* Column::read_stored(Index first, Index rows, T* buffer) const {
  std::size_t at = 0;
  if (chunks_.size() > 1)
    at = static_cast<std::size_t>(std::upper_bound(ends_.begin(), ends_.end(), first) -
                                  ends_.begin());
  for (Index done = 0; done < rows; ++at) {
    const Chunk& chunk = chunks_[at];
    const Index from = first + done - (ends_[at] - chunk.rows);
    const Index count = std::min(rows - done, chunk.rows - from);
    if (count == rows && chunk.type == kScalar<T> && chunk.stride == 1)
      return static_cast<const T*>(chunk.data) + from;
    convert(chunk, from, count, buffer + done);
    done += count;
  }
  return buffer;
}

template const float* Column::read(Index, Index, float*) const;
template const double* Column::read(Index, Index, double*) const;
template const std::int32_t* Column::read(Index, Index, std::int32_t*) const;

std::vector<std::int64_t> Column::count_codes(Index levels) const {
  constexpr Index step = 1024;
  const auto other = static_cast<std::uint64_t>(levels);
  std::vector<std::int64_t> counts(other + 1);
  std::int32_t buffer[step];
  for (Index first = 0; first < rows(); first += step) {
    const Index count = std::min(step, rows() - first);
    const std::int32_t* codes = read(first, count, buffer);
    for (Index i = 0; i < count; ++i)
      ++counts[std::min(static_cast<std::uint64_t>(codes[i]), other)];
  }
  return counts;
}

std::shared_ptr<const Design> dense_design(const void* data, Scalar type, Index rows, Index cols,
                                           Index row_stride, Index column_stride,
                                           const MatrixGaps& gaps) {
  Index previous = -1;
  for (const Index j : gaps.value_or(std::vector<Index>()))
    if (std::exchange(previous, j) >= j || j >= cols) refuse("gaps must list columns in order.");
  if (type >= Scalar::f32 && column_stride == 1 && cols > 1)
    return row_design(data, type == Scalar::f32, rows, cols, row_stride, gaps);
  std::vector<Column> columns;
  for (Index j = 0; j < cols; ++j) {
    const void* start =
        typed(data, type, [&](const auto* x) -> const void* { return x + j * column_stride; });
    const std::vector<Chunk> chunks{{start, rows, row_stride, type}};
    columns.emplace_back(chunks, std::nullopt, gaps ? Gaps::zero : Gaps::refuse);
    if (gaps && std::binary_search(gaps->begin(), gaps->end(), j))
      columns.emplace_back(chunks, std::nullopt, Gaps::indicator);
  }
  return column_design(rows, std::move(columns));
}

} // namespace slsfast::detail
