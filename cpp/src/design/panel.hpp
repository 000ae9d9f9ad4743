// The Gram matrix of dense rows, which wait in a panel until there are enough for a rank update.
#pragma once

#include <vector>

#include "design/design.hpp"

namespace slsfast::detail {

class PanelGram {
public:
  /// The price of a row in float32, against that of reading it in float64.
  static double cost(Index cols) { return 0.55 + static_cast<double>(cols) / 70; }

  PanelGram(const Kernels& kernels, Index cols, bool single, Poll poll);

  void add(const RowBlock& block, const Picks& picks);

  /// Call `use(i, j, sum)` for each j ≤ i ≤ cols, and start again from 0.
  template <class Use> void drain(Use use) {
    update();
    for (Index i = 0; i < panel_.cols; ++i) {
      if (i % 64 == 63) poll_();
      double* row = sums_ + i * stride_;
      for (Index j = 0; j <= i; ++j) {
        use(i, j, row[j]);
        row[j] = 0.0;
      }
    }
  }

private:
  void update();

  const Kernels& kernels_;
  Poll poll_;
  Index capacity_, stride_, waiting_ = 0;
  std::vector<double> storage_;
  Panel panel_;
  double* sums_;
};

} // namespace slsfast::detail
