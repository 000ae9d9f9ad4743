// What the workers share, and those that sum functions of the mean.
#include "pass/worker.hpp"

#include <cmath>

#include "family/size.hpp"

namespace slsfast::detail {
namespace {

class MomentsWorker final : public Worker {
public:
  MomentsWorker(const Request& request, const Workplace& place)
      : place_(place), eta_(request.coef, place), scores_(request.direction, place),
        terms_(place.by_row(4)) {}

  void add(const Block& block) override {
    double *eta = eta_.compute(block), *at = terms_.data();
    block.add_offset(eta);
    const MeanTerms terms{at, at + block.rows, at + 2 * block.rows, at + 3 * block.rows};
    place_.family.mean(block.rows, eta, terms);
    place_.kernels.add_moments(block.rows, block.weights, scores_.compute(block), terms,
                               sums_.totals.data());
  }
  void finish(Sums& sums) override { sums += sums_; }

private:
  Workplace place_;
  Predictors eta_, scores_;
  std::vector<double> terms_;
  Sums sums_{std::vector<double>(12)};
};

class SizeWorker final : public Worker {
public:
  SizeWorker(const Request& request, const Workplace& place)
      : request_(request), place_(place), eta_(request.coef, place), terms_(place.by_row(4)) {}

  void add(const Block& block) override {
    double *eta = eta_.compute(block), *means = terms_.data();
    block.add_offset(eta);
    place_.family.mean(block.rows, eta,
                       {means, means + block.rows, means + 2 * block.rows, means + 3 * block.rows});
    for (Index i = 0; i < block.rows; ++i) {
      const double weight = block.weight(i), y = block.y[i];
      if (!(weight > 0.0)) continue;
      sums_.totals[total::size_score] += weight * size_score(y, means[i], 1 / request_.size);
      sums_.totals[total::other_size_score] += weight * size_score(y, means[i], request_.ceiling);
    }
  }
  void finish(Sums& sums) override { sums += sums_; }

private:
  const Request& request_;
  Workplace place_;
  Predictors eta_;
  std::vector<double> terms_;
  Sums sums_{std::vector<double>(2)};
};

} // namespace

std::unique_ptr<Worker> make_worker(const Request& request, const Workplace& place) {
  switch (request.job) {
  case Job::totals:
    return totals_worker(place);
  case Job::least_squares:
    return least_squares_worker(request, place);
  case Job::moments:
    return std::make_unique<MomentsWorker>(request, place);
  case Job::size:
    return std::make_unique<SizeWorker>(request, place);
  case Job::drift:
    return drift_worker(request, place);
  case Job::margins:
    return margins_worker(request, place);
  case Job::product:
    return product_worker(request, place);
  case Job::squares:
    return squares_worker(place);
  case Job::nonzeros:
    return nonzeros_worker(place);
  default:
    return loss_worker(request, place);
  }
}

double worker_bytes(const Request& request, Index cols, int predictors) {
  const double side = static_cast<double>(cols + kPadding);
  const int pairs = request.job == Job::least_squares ? 1 : predictors * (predictors + 1) / 2;
  const MatrixRequest& matrix = request.matrix;
  const bool summed = matrix.weighting != Weighting::none && request.job != Job::product;
  const double kept = matrix.places.empty() ? side : static_cast<double>(matrix_cols(matrix, cols));
  const double vectors = static_cast<double>(request.clusters) + 3;
  return 8.0 *
         (summed * (1 + matrix.halves) * pairs * kept * (kept + 256) + side * vectors * predictors);
}

Index matrix_cols(const MatrixRequest& request, Index cols) {
  if (request.places.empty()) return cols;
  return *std::max_element(request.places.begin(), request.places.end()) + 1;
}

std::vector<double> intercept_last(const double* coef, Index cols) {
  std::vector<double> arranged = by_column(cols);
  *std::copy_n(coef + 1, cols, arranged.begin()) = coef[0];
  return arranged;
}

void add_intercept_first(const double* sums, Index cols, std::size_t run, std::vector<double>& to) {
  const auto side = static_cast<std::size_t>(cols + 1);
  if (to.size() < (run + 1) * side) to.resize((run + 1) * side);
  double* out = to.data() + run * side;
  out[0] += sums[cols];
  for (Index j = 0; j < cols; ++j) out[j + 1] += sums[j];
}

Predictors::Predictors(const std::vector<double>& coef, const Workplace& place)
    : reader_(place.reader), eta_(place.by_row(place.predictors())) {
  for (std::size_t at = 0; at < coef.size(); at += static_cast<std::size_t>(place.cols + 1))
    coefs_.push_back(intercept_last(coef.data() + at, place.cols));
}

double* Predictors::compute(const Block& block) {
  double* eta = eta_.data();
  for (const std::vector<double>& coef : coefs_) {
    reader_.multiply(coef.data(), eta);
    eta += block.rows;
  }
  return eta_.data();
}

} // namespace slsfast::detail
