// What the workers share, and those that look along a direction.
#include "pass/worker.hpp"

#include <cmath>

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
  Sums sums_{std::vector<double>(12), {}, {}, {}};
};

/// The data are separated along a direction that moves some rows toward a limit of the mean at
/// which their y lies, and moves no row in any other way.
class ProbeWorker final : public Worker {
public:
  ProbeWorker(const Request& request, const Workplace& place)
      : traits_(place.family.traits()), moves_(request.direction, place) {}

  void add(const Block& block) override {
    const double* moves = moves_.compute(block);
    double toward = toward_, against = against_;
    const auto note = [&](double gain) {
      toward = std::max(toward, gain);
      against = std::max(against, -gain);
    };
    for (Index i = 0; i < block.rows; ++i) {
      if (!(block.weight(i) > 0.0)) continue;
      const double y = block.y[i];
      if (traits_.predictors > 1) {
        const auto move = [&](Index k) { return k == 0 ? 0.0 : moves[(k - 1) * block.rows + i]; };
        const Index label = y > 0 && y <= traits_.predictors ? static_cast<Index>(y) : 0;
        for (Index k = 0; k <= traits_.predictors; ++k) note(move(label) - move(k));
      } else {
        const int side = (y >= traits_.mean.upper) - (y <= traits_.mean.lower);
        note(side * moves[i] - (side == 0) * std::abs(moves[i]));
      }
    }
    toward_ = toward;
    against_ = against;
  }
  void finish(Sums& sums) override { sums += Sums{{}, {toward_, against_}, {}, {}}; }

private:
  const FamilyTraits& traits_;
  Predictors moves_;
  double toward_ = 0.0, against_ = 0.0;
};

class ReachWorker final : public Worker {
public:
  ReachWorker(const Request& request, const Workplace& place)
      : place_(place), moves_(request.direction, place) {}

  void add(const Block& block) override {
    const double* moves = moves_.compute(block);
    for (int k = 0; k < place_.predictors(); ++k, moves += block.rows) {
      const Summary summary = place_.kernels.summarize(block.rows, moves, block.weights, 0.0, 0.0);
      reach_ = std::max({reach_, summary.largest, -summary.least});
    }
  }
  void finish(Sums& sums) override { sums += Sums{{}, {reach_}, {}, {}}; }

private:
  Workplace place_;
  Predictors moves_;
  double reach_ = 0.0;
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
  case Job::probe:
    return std::make_unique<ProbeWorker>(request, place);
  case Job::reach:
    return std::make_unique<ReachWorker>(request, place);
  default:
    return loss_worker(request, place);
  }
}

double worker_bytes(const Request& request, Index cols, int predictors) {
  const double side = static_cast<double>(cols + kPadding);
  const int pairs = request.job == Job::least_squares ? 1 : predictors * (predictors + 1) / 2;
  const int matrices = request.matrix.weighting == Weighting::none ? 0 : pairs;
  return 8.0 * side *
         (matrices * (side + 256) + static_cast<double>(request.clusters) * predictors);
}

std::vector<double> intercept_last(const double* coef, Index cols) {
  std::vector<double> arranged = by_column(cols);
  *std::copy_n(coef + 1, cols, arranged.begin()) = coef[0];
  return arranged;
}

void append_intercept_first(const double* sums, Index cols, std::vector<double>& to) {
  to.push_back(sums[cols]);
  to.insert(to.end(), sums, sums + cols);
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
