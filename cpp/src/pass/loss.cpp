// The fused pass: the loss, its gradient and a weighted Gram matrix, while the block is in cache.
#include <numeric>
#include <optional>

#include "family/tails.hpp"
#include "pass/lottery.hpp"
#include "pass/matrix_sum.hpp"
#include "pass/worker.hpp"

namespace slsfast::detail {
namespace {

/// A row whose y is at a limit counts as heading for it once its residual is below this. Any value
/// is safe, since separation is then proved or disproved exactly; a Newton step or two get here.
constexpr double kSmallResidual = 0.1;

/// Scores of fewer columns than this are summed from a copy of the rows. A reader would take a call
/// for each row, and padding that pushes the clusters' sums out of the cache.
constexpr Index kFewColumns = 8;

bool copies_rows(const Request& request, const Workplace& place) {
  return request.job == Job::scores && place.cols < kFewColumns;
}

class LossWorker final : public Worker {
public:
  LossWorker(const Request& request, const Workplace& place)
      : request_(request), place_(place), predictors_(place.predictors()),
        eta_(request.job == Job::null_loss ? std::vector<double>() : request.coef, place),
        terms_(place.by_row(2 * predictors_ + 4)), spare_(place.by_row()),
        stride_(place.cols + 1 + (copies_rows(request, place) ? 0 : kPadding)) {
    if (copies_rows(request, place)) {
      rows_.assign(place.block_rows * stride_, 1.0); // The last of each row stays the intercept's.
      all_.resize(place.block_rows);
      std::iota(all_.begin(), all_.end(), 0);
    }
    if (request.job == Job::loss) gradient_.resize(predictors_ * stride_);
    if (request.job == Job::scores) gradient_.resize(request.clusters * predictors_ * stride_);
    if (request.job == Job::null_loss) own_.gradient.resize(1);
    own_.totals.resize(request.job == Job::scores ? request.clusters : 3);
    if (!request.direction.empty()) {
      moves_.emplace(request.direction, place);
      own_.peaks = {0.0};
    }
    if (request.draw.most > 0) {
      lottery_.emplace(request.draw, place);
      scales_ = intercept_last(request.scales.data(), place.cols);
    }
    if (request.matrix.weighting == Weighting::none) return;
    pairs_ = predictors_ * (predictors_ + 1) / 2;
    for (int matrix = 0; matrix < pairs_ * (1 + request.matrix.halves); ++matrix)
      matrices_.emplace_back(request.matrix, place);
    if (!request.matrix.places.empty())
      diagonal_.resize((predictors_ + (predictors_ > 1)) * stride_);
  }

  void add(const Block& block) override {
    const Index rows = block.rows;
    double* eta = eta_.compute(block);
    if (request_.job == Job::null_loss) std::fill_n(eta, rows, request_.coef[0]);
    block.add_offset(eta);

    // Multinomial has no information; that run, just before the gradient, serves its first class.
    double *at = terms_.data(), *factors = at + (2 * predictors_ + 3) * rows;
    const LossTerms terms{at, at + (predictors_ + 3) * rows, at + rows,
                          at + (predictors_ + 2) * rows};
    place_.family.loss(rows, eta, block.y, terms);
    const LossSums sums = predictors_ == 1 ? place_.kernels.weigh(rows, block.weights, terms)
                                           : weigh_classes(block, terms);
    if (request_.job == Job::scores) return add_scores(block, terms);
    own_.totals[total::loss] += sums.loss;
    own_.totals[total::pearson] += sums.pearson;
    own_.totals[total::curvature] += sums.curvature;

    if (request_.job == Job::null_loss) own_.gradient[0] += sums.gradient;
    for (int k = 0; request_.job == Job::loss && k < predictors_; ++k)
      place_.reader.add_transposed(terms.gradient + k * rows, gradient_.data() + k * stride_);
    if (lottery_) draw(block, terms, factors);
    if (moves_) note_reach(block);
    if (matrices_.empty()) return;
    if (predictors_ > 1) return add_class_pairs(block, terms, factors);
    const double* chosen = row_factors(block, terms, factors);
    add_matrix(0, block, chosen);
    if (!diagonal_.empty()) place_.reader.add_squares(chosen, diagonal_.data());
    if (request_.memo) std::copy_n(chosen, rows, request_.memo->begin() + block.position);
  }

  void finish(Sums& sums) override {
    const auto stride = static_cast<std::size_t>(stride_);
    sums += own_;
    for (std::size_t at = 0; at < gradient_.size(); at += stride)
      add_intercept_first(gradient_.data() + at, place_.cols, at / stride, sums.gradient);
    for (std::size_t at = 0; at < diagonal_.size(); at += stride)
      add_intercept_first(diagonal_.data() + at, place_.cols, at / stride, sums.diagonal);
    if (lottery_) lottery_->finish(sums);
    const auto count = static_cast<Index>(matrices_.size());
    for (Index pair = 0; pair < count; ++pair) matrices_[pair].finish(sums, pair, count);
  }

private:
  bool is_meat() const { return request_.matrix.weighting >= Weighting::meat_frequency; }

  /// From the product of two weighted gradients, which holds the weight twice.
  double meat(const Block& block, Index i, double product) const {
    if (request_.matrix.weighting == Weighting::meat_variance || !block.weights) return product;
    return block.weights[i] > 0.0 ? product / block.weights[i] : 0.0;
  }

  void add_matrix(int pair, const Block& block, const double* factors) {
    if (!request_.matrix.halves) return matrices_[pair].add(block, factors);
    for (Index i = 0; i < block.rows; ++i) spare_[i] = factors[i] * block.halves[i];
    matrices_[pair].add(block, spare_.data());
    for (Index i = 0; i < block.rows; ++i) spare_[i] = factors[i] - spare_[i];
    matrices_[pairs_ + pair].add(block, spare_.data());
  }

  void note_reach(const Block& block) {
    const double* moves = moves_->compute(block);
    for (int k = 0; k < predictors_; ++k, moves += block.rows) {
      const Summary summary = place_.kernels.summarize(block.rows, moves, block.weights, 0.0, 0.0);
      own_.peaks[0] = std::max({own_.peaks[0], summary.largest, -summary.least});
    }
  }

  /// Score the rows as DrawRequest describes.
  void draw(const Block& block, const LossTerms& terms, double* scores) {
    const DrawRequest& draw = request_.draw;
    const Index rows = block.rows;
    const double floor = draw.floor, per_residual = draw.per_residual;
    const double* curvatures = place_.family.traits().convex ? terms.curvature : terms.information;
    if (predictors_ > 1) {
      std::fill_n(scores, rows, floor);
      for (int k = 0; k <= predictors_; ++k) {
        for (Index i = 0; i < rows; ++i) {
          const double p = terms.curvature[k * rows + i], residual = p - (block.y[i] == k);
          scores[i] += draw.class_scales[k] * (p * (1 - p) + per_residual * residual * residual);
        }
      }
      for (Index i = 0; block.weights && i < rows; ++i) scores[i] *= block.weights[i];
    } else if (block.weights) { // the terms hold the weights already
      for (Index i = 0; i < rows; ++i) {
        const double w = block.weights[i], g = terms.gradient[i];
        scores[i] = curvatures[i] + floor * w + per_residual * g * g / (w + 1e-300);
      }
    } else {
      for (Index i = 0; i < rows; ++i)
        scores[i] = curvatures[i] + floor + per_residual * terms.gradient[i] * terms.gradient[i];
    }
    place_.reader.multiply_squares(scales_.data(), spare_.data());
    for (Index i = 0; i < rows; ++i) scores[i] *= spare_[i];
    lottery_->add(block, scores);
  }

  bool is_unsaturated(const Block& block, Index i, double gradient) const {
    const FamilyTraits& traits = place_.family.traits();
    if (!(block.weight(i) > 0.0)) return false;
    if (endless_side(traits, block.y[i]) == 0) return true;
    // With a single limit, the rows off it are enough to tell which directions can separate.
    const bool two_limits = std::isfinite(traits.mean.upper - traits.mean.lower);
    return two_limits && std::abs(gradient) > kSmallResidual * block.weight(i);
  }

  const double* row_factors(const Block& block, const LossTerms& terms, double* factors) const {
    if (request_.matrix.weighting == Weighting::observed) return terms.curvature;
    if (request_.matrix.weighting == Weighting::expected) return terms.information;
    if (!is_meat()) {
      for (Index i = 0; i < block.rows; ++i)
        factors[i] = is_unsaturated(block, i, terms.gradient[i]);
      return factors;
    }
    for (Index i = 0; i < block.rows; ++i)
      factors[i] = meat(block, i, terms.gradient[i] * terms.gradient[i]);
    return factors;
  }

  /// For multinomial, `curvature` holds the probabilities. Its sum is that over pairs of classes,
  /// and Pearson's statistic is per predictor.
  LossSums weigh_classes(const Block& block, const LossTerms& terms) const {
    const Index rows = block.rows;
    LossSums sums{};
    for (Index i = 0; i < rows; ++i) {
      const double w = block.weight(i);
      if (!(w > 0.0)) continue;
      double chosen = 1.0, below = 0.0, pairs = 0.0;
      for (int k = 0; k <= predictors_; ++k) {
        chosen = block.y[i] == k ? terms.curvature[k * rows + i] : chosen;
        pairs += below * terms.curvature[k * rows + i];
        below += terms.curvature[k * rows + i];
      }
      sums.loss += w * terms.value[i];
      sums.pearson += w * std::max(terms.value[i], 1.0 / std::max(chosen, 1e-200) - 1.0);
      sums.curvature += w * pairs;
    }
    sums.pearson /= predictors_;
    for (int k = 0; block.weights && k < predictors_; ++k)
      for (Index i = 0; i < rows; ++i) terms.gradient[k * rows + i] *= block.weights[i];
    return sums;
  }

  /// diag(p) − ppᵀ = Σ pₖpₗ·(eₖ − eₗ)(eₖ − eₗ)ᵀ over pairs, with no cancellation; and as a row's
  /// gradients sum to 0, ggᵀ is the same sum with −gₖgₗ.
  void add_class_pairs(const Block& block, const LossTerms& terms, double* factors) {
    const Index rows = block.rows;
    double* gradients = terms.gradient - rows;
    for (Index i = 0; is_meat() && i < rows; ++i) {
      gradients[i] = 0.0;
      for (int k = 1; k <= predictors_; ++k) gradients[i] -= gradients[k * rows + i];
    }
    const double* values = is_meat() ? gradients : terms.curvature;
    for (int k = 1, pair = 0; k <= predictors_; ++k) {
      for (int l = 0; l < k; ++l) {
        const double *first = values + k * rows, *second = values + l * rows;
        for (Index i = 0; i < rows; ++i) factors[i] = first[i] * second[i];
        if (is_meat())
          for (Index i = 0; i < rows; ++i) factors[i] = meat(block, i, -factors[i]);
        else if (request_.matrix.weighting == Weighting::unsaturated)
          for (Index i = 0; i < rows; ++i)
            factors[i] = block.weight(i) > 0.0 &&
                         ((block.y[i] == k && second[i] > kSmallResidual * first[i]) ||
                          (block.y[i] == l && first[i] > kSmallResidual * second[i]));
        else if (block.weights)
          for (Index i = 0; i < rows; ++i) factors[i] *= block.weights[i];
        add_matrix(pair++, block, factors);
      }
    }
    for (int k = 0; !diagonal_.empty() && k <= predictors_; ++k) {
      const double* p = terms.curvature + k * rows;
      for (Index i = 0; i < rows; ++i) factors[i] = block.weight(i) * p[i] * (1 - p[i]);
      place_.reader.add_squares(factors, diagonal_.data() + k * stride_);
      for (Index i = 0; request_.memo && i < rows; ++i)
        (*request_.memo)[(block.position + i) * (predictors_ + 1) + k] = p[i];
    }
  }

  void add_scores(const Block& block, const LossTerms& terms) {
    if (!rows_.empty()) place_.reader.copy_rows({all_.data(), block.rows}, rows_.data(), stride_);
    for (Index i = 0; block.clusters && i < block.rows; ++i) {
      const Index cluster = static_cast<Index>(block.clusters[i]) - request_.first_cluster;
      if (cluster < 0 || cluster >= request_.clusters) continue;
      own_.totals[cluster] += block.weight(i);
      for (int k = 0; k < predictors_; ++k) {
        const double factor = terms.gradient[k * block.rows + i];
        double* sums = gradient_.data() + (cluster * predictors_ + k) * stride_;
        if (rows_.empty())
          place_.reader.add_row(i, factor, sums);
        else
          for (Index j = 0; j < stride_; ++j) sums[j] += factor * rows_[i * stride_ + j];
      }
    }
  }

  const Request& request_;
  Workplace place_;
  int predictors_;
  Predictors eta_;
  std::vector<double> terms_, spare_, gradient_, diagonal_, scales_, rows_;
  std::vector<std::int32_t> all_;
  Index stride_;
  int pairs_ = 0;
  std::optional<Lottery> lottery_;
  std::optional<Predictors> moves_;
  std::vector<MatrixSum> matrices_;
  Sums own_;
};

} // namespace

std::unique_ptr<Worker> loss_worker(const Request& request, const Workplace& place) {
  return std::make_unique<LossWorker>(request, place);
}

} // namespace slsfast::detail
