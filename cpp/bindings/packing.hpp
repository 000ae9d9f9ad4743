// Requests and their sums as bytes, so that they can travel to other processes of the same build.
#pragma once

#include <cstring>
#include <string>
#include <type_traits>

#include "errors.hpp"
#include "pass/data.hpp"

namespace slsfast::python {

/// Each of a struct's fields that travels. The same list serves to write and to read.
template <class Archive> void fields(Archive& archive, detail::Request& x) {
  archive(x.job, x.coef, x.direction, x.tilted, x.first_cluster, x.clusters, x.scales, x.noise,
          x.ceiling, x.size, x.basis);
  archive(x.matrix.weighting, x.matrix.single, x.matrix.threshold, x.matrix.phase, x.matrix.halves,
          x.matrix.places);
  archive(x.draw.most, x.draw.threshold, x.draw.floor, x.draw.per_residual, x.draw.phase,
          x.draw.dense, x.draw.class_scales);
}
template <class Archive> void fields(Archive& archive, detail::Sums& x) {
  archive(x.totals, x.peaks, x.gradient, x.matrix, x.diagonal, x.drawn.most, x.drawn.threshold,
          x.drawn.pieces);
}
template <class Archive>
void fields(Archive& archive, std::shared_ptr<const detail::Rows>& shared) {
  if (!shared) shared = std::make_shared<detail::Rows>();
  auto& x = const_cast<detail::Rows&>(*shared); // changed only when it was made just now
  archive(x.cols, x.tickets, x.dense, x.sparse.starts, x.sparse.columns, x.sparse.values, x.y,
          x.weights, x.offset);
}

class Archive {
public:
  /// For writing.
  Archive() = default;
  /// For reading.
  explicit Archive(std::string bytes) : bytes_(std::move(bytes)), reading_(true) {}

  template <class... Values> void operator()(Values&... values) { (visit(values), ...); }
  const std::string& bytes() const { return bytes_; }

private:
  template <class Value> void visit(Value& value) {
    if constexpr (std::is_trivially_copyable_v<Value>)
      copy(&value, sizeof(value));
    else
      fields(*this, value);
  }
  template <class Value, class Allocator> void visit(std::vector<Value, Allocator>& values) {
    std::size_t size = values.size();
    visit(size);
    if (reading_) values.resize(size);
    if constexpr (std::is_trivially_copyable_v<Value>)
      copy(values.data(), size * sizeof(Value));
    else
      for (Value& value : values) visit(value);
  }
  void copy(void* data, std::size_t size) {
    if (size == 0) return;
    if (!reading_) return void(bytes_.append(static_cast<const char*>(data), size));
    if (size > bytes_.size() - read_) detail::refuse("A worker runs another version of slsfast.");
    std::memcpy(data, bytes_.data() + read_, size);
    read_ += size;
  }

  std::string bytes_;
  std::size_t read_ = 0;
  bool reading_ = false;
};

} // namespace slsfast::python
