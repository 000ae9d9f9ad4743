#include "design/panel.hpp"

#include <algorithm>
#include <cstdint>
#include <utility>

namespace slsfast::detail {

PanelGram::PanelGram(const Kernels& kernels, Index cols, bool single, Poll poll)
    : kernels_(kernels), poll_(std::move(poll)), capacity_(cols <= 128 ? 128 : 256),
      stride_(round_up(cols + 1, 16)) {
  constexpr Index line = 8; // doubles in a cache line
  // An odd pitch keeps the strips out of each other's cache sets.
  const Index pitch = capacity_ + 1, panel_size = pitch * stride_ / (single ? 2 : 1);
  grow(storage_, panel_size + stride_ * stride_ + line, poll_);
  const auto misalignment = reinterpret_cast<std::uintptr_t>(storage_.data()) / sizeof(double);
  double* aligned = storage_.data() + (line - static_cast<Index>(misalignment % line));
  panel_ = {aligned, single, cols + 1, pitch};
  sums_ = aligned + panel_size;
}

void PanelGram::add(const RowBlock& block, const Picks& picks) {
  for (Index done = 0; done < picks.count;) {
    const Index count = std::min(picks.count - done, capacity_ - waiting_);
    kernels_.pack(block, {picks.rows + done, picks.factors + done, count}, panel_, waiting_);
    done += count;
    waiting_ += count;
    if (waiting_ == capacity_) update();
  }
}

void PanelGram::update() {
  for (Index first = 0; waiting_ > 0 && first < panel_.cols; first += kBand) {
    if (first > 0) poll_();
    kernels_.rank_update(panel_, waiting_, first, sums_, stride_);
  }
  waiting_ = 0;
}

} // namespace slsfast::detail
