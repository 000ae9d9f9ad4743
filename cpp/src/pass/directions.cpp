// Workers that look along a direction.
#include <cmath>
#include <utility>

#include "family/tails.hpp"
#include "pass/lottery.hpp"
#include "pass/worker.hpp"

namespace slsfast::detail {
namespace {

/// The rows' curvatures before weighting; for multinomial, each class's probability.
class Curvatures {
public:
  explicit Curvatures(const Workplace& place)
      : family_(place.family), predictors_(place.predictors()),
        terms_(place.by_row(2 * predictors_ + 3)) {}

  double* compute(const Block& block, const double* eta, bool observed) {
    double* at = terms_.data();
    const Index rows = block.rows;
    const LossTerms terms{at, at + (predictors_ + 3) * rows, at + rows,
                          at + (predictors_ + 2) * rows};
    family_.loss(rows, eta, block.y, terms);
    return observed || predictors_ > 1 ? terms.curvature : terms.information;
  }

private:
  const Family& family_;
  int predictors_;
  std::vector<double> terms_;
};

class DriftWorker final : public Worker {
public:
  DriftWorker(const Request& request, const Workplace& place)
      : place_(place), traits_(place.family.traits()), eta_(request.coef, place),
        moves_(request.direction, place), before_(place), after_(place),
        scales_(intercept_last(request.scales.data(), place.cols)), lengths_(place.by_row()),
        touching_(request.noise) {}

  void add(const Block& block) override {
    const Index rows = block.rows;
    double* eta = eta_.compute(block);
    block.add_offset(eta);
    const double* moves = moves_.compute(block);
    if (is_restricted(traits_)) note_approach(block, eta, moves);
    const double* before = before_.compute(block, eta, traits_.convex);
    for (Index i = 0; i < rows * traits_.predictors; ++i) eta[i] += moves[i];
    const double* after = after_.compute(block, eta, traits_.convex);

    measured_ = false;
    if (traits_.predictors == 1) {
      for (Index i = 0; i < rows; ++i) note(block, i, before[i], after[i], moves[i]);
      return;
    }
    // A class's curvature p·(1 − p) is the sum of its pairs, so the pairs' changes show in it.
    for (Index i = 0; i < rows; ++i) {
      const auto move = [&](Index k) { return k == 0 ? 0.0 : moves[(k - 1) * rows + i]; };
      double mean_move = 0.0;
      for (Index k = 0; k <= traits_.predictors; ++k) mean_move += before[k * rows + i] * move(k);
      for (Index k = 0; k <= traits_.predictors; ++k) {
        const double p = before[k * rows + i], q = after[k * rows + i];
        if (p < 0.5) note(block, i, p * (1 - p), q * (1 - q), move(k) - mean_move);
      }
    }
  }

  void finish(Sums& sums) override { sums += sums_; }

private:
  void note(const Block& block, Index i, double before, double after, double move) {
    const double weight = block.weight(i);
    if (!(weight > 0.0)) return;
    if (!std::isfinite(after)) after = std::numeric_limits<double>::max();
    const double larger = std::max(before, after), smaller = std::min(before, after);
    sums_.totals[total::moved] += weight * before * move * move;
    sums_.totals[total::bent] += weight * (larger - smaller) * move * move;
    if (larger <= kCalm * smaller || larger < kUnderflow) return;
    if (!std::exchange(measured_, true))
      place_.reader.multiply_squares(scales_.data(), lengths_.data());
    sums_.totals[total::restless] += weight * larger * lengths_[i];
    if (larger > kWild * smaller) sums_.totals[total::wild] += weight * larger * lengths_[i];
  }

  void note_approach(const Block& block, const double* eta, const double* moves) {
    double& approach = sums_.peaks[peak::approach];
    for (Index i = 0; i < block.rows; ++i) {
      const double edge = moves[i] > 0.0 ? traits_.domain.upper : traits_.domain.lower;
      if (block.weight(i) > 0.0) approach = std::max(approach, moves[i] / (edge - eta[i]));
      // A row whose y draws it to the edge gains information without end there, and stops moving.
      const bool low =
          block.y[i] == traits_.response.lower && eta[i] - traits_.domain.lower < touching_;
      const bool high =
          block.y[i] == traits_.response.upper && traits_.domain.upper - eta[i] < touching_;
      if (block.weight(i) > 0.0 && !traits_.decreasing && (low || high))
        approach = std::max(approach, 1.0);
    }
  }

  /// Near the smallest float64, ratios mean nothing.
  static constexpr double kUnderflow = 1e-280;

  Workplace place_;
  const FamilyTraits& traits_;
  Predictors eta_, moves_;
  Curvatures before_, after_;
  std::vector<double> scales_, lengths_;
  double touching_;
  bool measured_ = false; // the present block's lengths
  Sums sums_{std::vector<double>(4), {0.0}};
};

class MarginsWorker final : public Worker {
public:
  MarginsWorker(const Request& request, const Workplace& place)
      : request_(request), traits_(place.family.traits()), moves_(request.direction, place),
        lottery_(request.draw, place), scores_(place.by_row()) {}

  void add(const Block& block) override {
    const double* moves = moves_.compute(block);
    for (Index i = 0; i < block.rows; ++i) {
      bool wanted = false;
      for_each_margin(traits_, block.y[i], [&](int gains, int loses) {
        const auto move = [&](int k) { return k == 0 ? 0.0 : moves[(k - 1) * block.rows + i]; };
        const double margin = move(gains) - move(loses);
        wanted |= std::abs(margin) > request_.noise && margin < request_.ceiling;
      });
      scores_[i] = wanted && block.weight(i) > 0.0;
    }
    lottery_.add(block, scores_.data());
  }
  void finish(Sums& sums) override { lottery_.finish(sums); }

private:
  const Request& request_;
  const FamilyTraits& traits_;
  Predictors moves_;
  Lottery lottery_;
  std::vector<double> scores_;
};

/// XᵀW(X·v), without the matrix.
class ProductWorker final : public Worker {
public:
  ProductWorker(const Request& request, const Workplace& place)
      : request_(request), place_(place), moves_(request.direction, place),
        eta_(request.memo ? std::vector<double>() : request.coef, place), curvatures_(place),
        spare_(place.by_row()) {
    for (std::size_t at = 0; at < request.direction.size(); at += place.cols + 1)
      sums_.push_back(by_column(place.cols));
  }

  void add(const Block& block) override {
    double* moves = moves_.compute(block);
    if (request_.memo)
      scale(block, request_.memo->data() + block.position, moves);
    else if (request_.matrix.weighting == Weighting::plain)
      weigh_plainly(block, moves);
    else
      weigh_by_curvature(block, moves);
    for (std::size_t k = 0; k < sums_.size(); ++k)
      place_.reader.add_transposed(moves + k * block.rows, sums_[k].data());
  }

  void finish(Sums& sums) override {
    for (std::size_t k = 0; k < sums_.size(); ++k)
      add_intercept_first(sums_[k].data(), place_.cols, k, sums.gradient);
  }

private:
  static void scale(const Block& block, const double* factors, double* values) {
    for (Index i = 0; factors && i < block.rows; ++i)
      values[i] = factors[i] == 0.0 ? 0.0 : values[i] * factors[i];
  }

  void weigh_plainly(const Block& block, double* moves) {
    if (request_.tilted) {
      place_.kernels.exponentiate(block.rows, block.offset, spare_.data());
      scale(block, spare_.data(), moves);
    }
    scale(block, block.weights, moves);
  }

  void weigh_by_curvature(const Block& block, double* moves) {
    const Index rows = block.rows, predictors = place_.predictors();
    double* eta = eta_.compute(block);
    block.add_offset(eta);
    const double* factors =
        curvatures_.compute(block, eta, request_.matrix.weighting == Weighting::observed);
    if (predictors > 1) { // (diag(p) − ppᵀ)·v is p times v less its mean
      factors += rows;
      std::fill_n(spare_.begin(), rows, 0.0);
      for (Index k = 0; k < predictors; ++k)
        for (Index i = 0; i < rows; ++i) spare_[i] += factors[k * rows + i] * moves[k * rows + i];
      for (Index k = 0; k < predictors; ++k)
        for (Index i = 0; i < rows; ++i) moves[k * rows + i] -= spare_[i];
    }
    for (Index k = 0; k < predictors; ++k) {
      scale(block, factors + k * rows, moves + k * rows);
      scale(block, block.weights, moves + k * rows);
    }
  }

  const Request& request_;
  Workplace place_;
  Predictors moves_, eta_;
  Curvatures curvatures_;
  std::vector<double> spare_;
  std::vector<std::vector<double>> sums_;
};

} // namespace

std::unique_ptr<Worker> drift_worker(const Request& request, const Workplace& place) {
  return std::make_unique<DriftWorker>(request, place);
}
std::unique_ptr<Worker> margins_worker(const Request& request, const Workplace& place) {
  return std::make_unique<MarginsWorker>(request, place);
}
std::unique_ptr<Worker> product_worker(const Request& request, const Workplace& place) {
  return std::make_unique<ProductWorker>(request, place);
}

} // namespace slsfast::detail
