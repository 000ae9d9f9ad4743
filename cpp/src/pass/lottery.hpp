// Chooses the rows of a block that a pass will copy.
#pragma once

#include <algorithm>
#include <limits>

#include "pass/worker.hpp"

namespace slsfast::detail {

class Lottery {
public:
  Lottery(const DrawRequest& request, const Workplace& place)
      : kernels_(place.kernels), phase_(request.phase), rows_(place.block_rows + kPadding),
        factors_(rows_.size()) {
    drawn_.most = request.most;
    drawn_.threshold = request.threshold;
  }

  void add(const Block& block, const double* scores) {
    const std::uint32_t phase = phase_ + static_cast<std::uint32_t>(block.first) * kGoldenStep;
    const Picked picked =
        kernels_.pick(block.rows, scores, drawn_.threshold, phase, rows_.data(), factors_.data());
    for (Index k = 0; k < picked.count; ++k) {
      const std::int32_t row = rows_[k];
      const std::uint32_t bits = phase + static_cast<std::uint32_t>(row) * kGoldenStep;
      const double score = std::min(scores[row], kLargestScore), draw = (bits + 0.5) * 0x1p-32;
      drawn_.tickets.push_back(
          {block.first + row, static_cast<float>(score), static_cast<float>(score / draw)});
    }
    if (static_cast<Index>(drawn_.tickets.size()) > 3 * drawn_.most) drawn_.thin();
  }

  void finish(Sums& sums) { sums.drawn += drawn_; }

private:
  /// Over the smallest draw, this is still a float32.
  static constexpr double kLargestScore = 1e27;

  const Kernels& kernels_;
  std::uint32_t phase_;
  std::vector<std::int32_t> rows_;
  std::vector<double> factors_;
  Drawn drawn_;
};

} // namespace slsfast::detail
