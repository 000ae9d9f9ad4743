// Σ factor·xxᵀ for factors of either sign, over all rows or an importance sample of them.
#pragma once

#include "pass/worker.hpp"

namespace slsfast::detail {

class MatrixSum {
public:
  MatrixSum(const MatrixRequest& request, const Workplace& place);

  void add(const Block& block, const double* factors);
  /// Add the sum to matrix number `index` of `count` in `sums`.
  void finish(Sums& sums, Index index = 0, Index count = 1);

private:
  void add_negative(const Block& block, const double* factors);

  std::unique_ptr<Gram> make_gram() const;

  const MatrixRequest& request_;
  const Kernels& kernels_;
  Reader& reader_;
  Poll poll_;
  Index cols_, size_, pending_ = 0;
  std::unique_ptr<Gram> positive_, negative_;
  std::vector<std::int32_t> rows_;
  std::vector<double> factors_, flushed_;
};

} // namespace slsfast::detail
