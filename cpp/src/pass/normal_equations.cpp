// Both sides of the least-squares equations.
#include <optional>

#include "pass/matrix_sum.hpp"
#include "pass/worker.hpp"

namespace slsfast::detail {
namespace {

class LeastSquaresWorker final : public Worker {
public:
  LeastSquaresWorker(const Request& request, const Workplace& place)
      : request_(request), place_(place), weights_(place.block_rows, 1.0), zeros_(place.by_row()),
        residuals_(zeros_), crosses_(request.coef.size(), by_column(place.cols)) {
    if (request.matrix.weighting != Weighting::none) gram_.emplace(request.matrix, place);
    if (!request.matrix.places.empty()) diagonal_ = by_column(place.cols);
  }

  void add(const Block& block) override {
    const double* weights = block.weights ? block.weights : weights_.data();
    if (request_.tilted) {
      place_.kernels.exponentiate(block.rows, offset(block), weights_.data());
      for (Index i = 0; block.weights && i < block.rows; ++i) weights_[i] *= block.weights[i];
      weights = weights_.data();
    }
    for (std::size_t k = 0; k < crosses_.size(); ++k) {
      fill_residuals(block, weights, static_cast<int>(k), request_.coef[k]);
      place_.reader.add_transposed(residuals_.data(), crosses_[k].data());
    }
    if (gram_) gram_->add(block, weights);
    if (!diagonal_.empty()) place_.reader.add_squares(weights, diagonal_.data());
  }

  void finish(Sums& sums) override {
    for (std::size_t k = 0; k < crosses_.size(); ++k)
      add_intercept_first(crosses_[k].data(), place_.cols, k, sums.gradient);
    if (!diagonal_.empty()) add_intercept_first(diagonal_.data(), place_.cols, 0, sums.diagonal);
    if (gram_) gram_->finish(sums);
  }

private:
  const double* offset(const Block& block) const {
    return block.offset ? block.offset : zeros_.data();
  }

  void fill_residuals(const Block& block, const double* weights, int k, double center) {
    const double* y = k < place_.predictors() ? block.y : offset(block);
    double* r = residuals_.data();
    if (request_.tilted)
      for (Index i = 0; i < block.rows; ++i) r[i] = block.weight(i) * y[i] - weights[i] * center;
    else if (place_.predictors() > 1)
      for (Index i = 0; i < block.rows; ++i) r[i] = weights[i] * ((y[i] == k + 1) - center);
    else
      for (Index i = 0; i < block.rows; ++i) r[i] = weights[i] * (y[i] - center);
  }

  const Request& request_;
  Workplace place_;
  std::vector<double> weights_, zeros_, residuals_, diagonal_;
  std::vector<std::vector<double>> crosses_;
  std::optional<MatrixSum> gram_;
};

} // namespace

std::unique_ptr<Worker> least_squares_worker(const Request& request, const Workplace& place) {
  return std::make_unique<LeastSquaresWorker>(request, place);
}

} // namespace slsfast::detail
