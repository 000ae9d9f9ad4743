// One column of a frame, read where it lies: in chunks, of any stride and number type.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "design/design.hpp"

namespace slsfast::detail {

enum class Scalar { i8, i16, i32, i64, u8, u16, u32, u64, f32, f64 };

struct Chunk {
  const void* data;
  Index rows;
  Index stride; // in elements
  Scalar type;
};

/// How a column reads a missing value, which is a NaN or a code with no slot.
enum class Gaps {
  refuse,   ///< As it is, so that the checks of the input find it.
  zero,     ///< As 0; a code, as the last of the slots.
  indicator ///< As 1, and every other number as 0.
};

class Column {
public:
  /// With `slots`, the chunks hold codes, and a row's 1 is in column `slots[code]`, or none if −1.
  explicit Column(std::vector<Chunk> chunks,
                  std::optional<std::vector<std::int32_t>> slots = std::nullopt,
                  Gaps gaps = Gaps::refuse);

  Index rows() const { return ends_.empty() ? 0 : ends_.back(); }
  Index width() const { return width_; }
  const std::optional<std::vector<std::int32_t>>& slots() const { return slots_; }
  /// Whether float32 holds its type's values exactly.
  bool is_single() const;

  /// The rows' own memory if it is a contiguous run of T, else `buffer` with them converted.
  /// T is float, double or, for codes, std::int32_t, in which no code too large becomes valid.
  template <class T> const T* read(Index first, Index rows, T* buffer) const;

  /// All of its rows if they are a contiguous run of this type, and else null.
  const void* contiguous(Scalar type) const {
    return gaps_ == Gaps::refuse && chunks_.size() == 1 && chunks_[0].type == type &&
                   chunks_[0].stride == 1
               ? chunks_[0].data
               : nullptr;
  }

  /// How often each code below `levels` occurs, and then how often any other does.
  std::vector<std::int64_t> count_codes(Index levels) const;

private:
  template <class T> const T* read_stored(Index first, Index rows, T* buffer) const;

  std::vector<Chunk> chunks_;
  std::vector<Index> ends_;
  std::optional<std::vector<std::int32_t>> slots_;
  Gaps gaps_;
  Index width_ = 1;
};

std::shared_ptr<const Design> column_design(Index rows, std::vector<Column> columns);

/// Any dense matrix, by rows if they are contiguous floats and else by columns.
std::shared_ptr<const Design> dense_design(const void* data, Scalar type, Index rows, Index cols,
                                           Index row_stride, Index column_stride,
                                           const MatrixGaps& gaps = {});

} // namespace slsfast::detail
