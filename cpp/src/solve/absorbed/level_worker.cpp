#include "solve/absorbed/level_worker.hpp"

#include <algorithm>
#include <numeric>

#include "prefetch.hpp"
#include "solve/absorbed/widths.hpp"
#include "solve/algebra/square.hpp"

namespace slsfast::detail {

LevelWorker::LevelWorker(const Workplace& place, const Factors& factors, const Vector& coef,
                         Matrix& by_level)
    : place_(place), factors_(factors), slopes_(intercept_last(coef.data(), place.cols)),
      effects_(coef.data() + place.cols + 1), by_level_(by_level), values_(place.by_row(6)),
      x_(place.by_row(place.cols)), all_(place.block_rows), picked_(place.block_rows + kPadding),
      gradient_(by_column(place.cols)) {
  values_.resize(values_.size() + kPadding);
  std::iota(all_.begin(), all_.end(), 0);
  if (by_level_.size() == 0) by_level_ = allocate(kLevelColumns + place.cols, factors.levels());
  by_level_.setZero();
  with_width(place.cols, [&](auto cols) {
    if (kSizeOf<decltype(cols)> == Eigen::Dynamic)
      wide_gram_ = place.reader.gram(false, place.poll);
    else
      narrow_gram_.setZero(cols, cols);
  });
}

template <class Width> void LevelWorker::multiply(Index rows, Width cols, double* eta) {
  if constexpr (kSizeOf<Width> == Eigen::Dynamic) {
    place_.reader.multiply(slopes_.data(), eta);
  } else {
    const auto slopes = values_at(slopes_.data(), cols).eval();
    const double* x = x_.data();
    for (Index i = 0; i < rows; ++i) eta[i] = slopes.dot(values_at(x + i * cols, cols));
  }
}

template <class Width>
void LevelWorker::add_to_slopes(Index rows, Width cols, const LossTerms& terms) {
  constexpr int size = kSizeOf<Width>;
  if constexpr (size == Eigen::Dynamic) {
    if (cols == 0) return;
    place_.reader.add_transposed(terms.gradient, gradient_.data());
    double* factors = values_.data() + 5 * rows;
    const Picked picked =
        place_.kernels.pick(rows, terms.curvature, 0.0, 0, picked_.data(), factors);
    wide_gram_->add({picked_.data(), factors, picked.count});
  } else {
    auto gradient = Eigen::Matrix<double, size, 1>::Zero().eval();
    auto gram = Eigen::Matrix<double, size, size>::Zero().eval();
    for (Index i = 0; i < rows; ++i) {
      const auto x = values_at(x_.data() + i * cols, cols);
      const auto weighted = (std::max(terms.curvature[i], 0.0) * x).eval();
      gradient += terms.gradient[i] * x;
      gram += weighted.lazyProduct(x.transpose());
    }
    values_at(gradient_.data(), cols) += gradient;
    narrow_gram_ += gram;
  }
}

template <class Width>
void LevelWorker::add_to_levels(const Block& block, Width cols, const LossTerms& terms) {
  const Index height = kLevelColumns + cols, rows = block.rows;
  const double *x = x_.data(), *slopes = terms.gradient, *curvatures = terms.curvature;
  double* levels = by_level_.data();
  // Rows often come in order of one factor. Each addition to its level has to wait for the last
  // one, and the other factors fill that time.
  factors_.with_places(block.first, [=](auto for_each_place) {
    for (Index i = 0; i < rows; ++i) {
      const Eigen::Vector2d own(slopes[i], curvatures[i]);
      const auto row = values_at(x + i * cols, cols);
      for_each_place(i, [&](Index place) {
        double* level = levels + place * height;
        Eigen::Vector2d::Map(level) += own;
        values_at(level + kLevelColumns, cols) += own[1] * row;
      });
    }
  });
}

/// A pass takes a short run of each of many arrays in turn, which the processor does not foresee.
void LevelWorker::prefetch_after(const Block& block) const {
  for (const double* values : {block.y, block.weights, block.offset})
    if (values) prefetch_run(values + block.rows, block.rows);
  for (const AbsorbedFactor& factor : factors_)
    prefetch_run(factor.codes + block.first + block.rows, block.rows);
}

void LevelWorker::add(const Block& block, const RowTerms& fill, Groups& groups) {
  const Index rows = block.rows;
  double* eta = values_.data();
  const LossTerms terms{eta + rows, eta + 2 * rows, eta + 3 * rows, eta + 4 * rows};
  place_.reader.copy_rows({all_.data(), rows}, x_.data(), place_.cols);
  with_width(place_.cols, [&](auto cols) { multiply(rows, cols, eta); });
  factors_.add_effects(effects_, block.first, rows, eta);
  prefetch_after(block);
  fill(block, eta, terms);
  const LossSums own = place_.kernels.weigh(rows, block.weights, terms);
  sums_.loss += own.loss;
  sums_.pearson += own.pearson;
  sums_.curvature += own.curvature;

  groups.set_curvatures(block.first, rows, terms.curvature);
  with_width(place_.cols, [&](auto cols) {
    add_to_slopes(rows, cols, terms);
    add_to_levels(block, cols, terms);
  });
}

void LevelWorker::finish(LossSums& sums, Vector& gradient, double* triangle) {
  sums.loss += sums_.loss;
  sums.pearson += sums_.pearson;
  sums.curvature += sums_.curvature;
  gradient += values_at(gradient_.data(), place_.cols);
  if (wide_gram_) wide_gram_->flush(triangle);
  for (Index i = 0; i < narrow_gram_.rows(); ++i)
    for (Index j = 0; j <= i; ++j) Gram::add_entry(triangle, place_.cols, i, j, narrow_gram_(i, j));
}

} // namespace slsfast::detail
