#include "pass/matrix_sum.hpp"

#include "design/sparse_gram.hpp"

namespace slsfast::detail {

MatrixSum::MatrixSum(const MatrixRequest& request, const Workplace& place)
    : request_(request), kernels_(place.kernels), reader_(place.reader), poll_(place.poll),
      cols_(matrix_cols(request, place.cols)), size_((cols_ + 1) * (cols_ + 1)),
      positive_(make_gram()), rows_(place.block_rows + kPadding),
      factors_(place.block_rows + kPadding) {}

std::unique_ptr<Gram> MatrixSum::make_gram() const {
  return request_.places.empty() ? reader_.gram(request_.single, poll_)
                                 : partial_gram(reader_, request_.places.data(), cols_, poll_);
}

void MatrixSum::add(const Block& block, const double* factors) {
  const std::uint32_t phase =
      request_.phase + static_cast<std::uint32_t>(block.first) * kGoldenStep;
  const Picked picked =
      kernels_.pick(block.rows, factors, request_.threshold, phase, rows_.data(), factors_.data());
  if (picked.count > 0) positive_->add({rows_.data(), factors_.data(), picked.count});
  if (picked.any_negative) add_negative(block, factors);

  // Summing in two levels keeps rounding far below what the test for aliased columns allows.
  // Where values repeat, the errors of one level all lean the same way, so that test's are short.
  const bool for_rank =
      request_.weighting == Weighting::plain && !request_.single && request_.places.empty();
  pending_ += picked.count;
  if (pending_ <
      (for_rank ? std::max<Index>(1 << 9, size_ / 8) : std::max<Index>(1 << 15, 4 * size_)))
    return;
  grow(flushed_, size_, poll_);
  positive_->flush(flushed_.data());
  pending_ = 0;
}

void MatrixSum::add_negative(const Block& block, const double* factors) {
  Index count = 0;
  for (Index i = 0; i < block.rows; ++i) {
    rows_[count] = static_cast<std::int32_t>(i);
    factors_[count] = -factors[i];
    count += factors[i] < 0.0;
  }
  if (!negative_) negative_ = make_gram();
  negative_->add({rows_.data(), factors_.data(), count});
}

void MatrixSum::finish(Sums& sums, Index index, Index count) {
  grow(sums.matrix, count * size_, poll_);
  double* out = sums.matrix.data() + index * size_;
  positive_->flush(out);
  for (std::size_t i = 0; i < flushed_.size(); ++i) out[i] += flushed_[i];
  if (!negative_) return;
  flushed_.clear();
  grow(flushed_, size_, poll_);
  negative_->flush(flushed_.data());
  for (Index i = 0; i < size_; ++i) out[i] -= flushed_[i];
}

} // namespace slsfast::detail
