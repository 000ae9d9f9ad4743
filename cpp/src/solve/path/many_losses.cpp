#include "solve/path/many_losses.hpp"

#include <algorithm>
#include <iterator>
#include <memory>

namespace slsfast::detail {
namespace {

/// With more, the models' coefficients and gradients would no longer stay in cache.
constexpr std::size_t kModelsPerPass = 128;
/// The values that the coefficients of one pass may take together, for a model of any width.
constexpr Index kValuesPerPass = Index{1} << 23;
/// Rows in one matrix product: enough that loading and storing the gradients is a small share.
constexpr Index kProductRows = 64;
/// A matrix product does about this many multiplications in the time of one on a sparse row.
constexpr double kDenseAdvantage = 8.0;

/// One thread's sums. It collects rows that have weight, and works on them when it has enough.
class Collector {
public:
  /// `coefs` has a line of `models` for each column, after that of the intercepts.
  Collector(const Workplace& place, const std::vector<double>& coefs, Index models, bool gradients)
      : place_(place), coefs_(coefs), models_(models), side_(place.cols + 1),
        x_(kProductRows * side_, 1.0), weights_(kProductRows), terms_(6 * kProductRows * models),
        totals_(3 * models), gradients_(gradients ? side_ * models : 0) {}

  void add(const Block& block) {
    for (Index i = 0; i < block.rows;) {
      std::int32_t picked[kProductRows];
      Index count = 0;
      for (; i < block.rows && held_ + count < kProductRows; ++i) {
        if (!(block.weight(i) > 0.0)) continue;
        const Index at = held_ + count;
        picked[count++] = static_cast<std::int32_t>(i);
        weights_[at] = block.weight(i);
        std::fill_n(run(0) + at * models_, models_, block.offset ? block.offset[i] : 0.0);
        std::fill_n(run(1) + at * models_, models_, block.y[i]);
      }
      place_.reader.copy_rows({picked, count}, x_.data() + held_ * side_ + 1, side_);
      if ((held_ += count) == kProductRows) flush();
    }
  }

  void flush() {
    const Kernels& kernels = place_.kernels;
    double *eta = run(0), *y = run(1);
    const LossTerms terms{run(2), run(3), run(4), run(5)};
    kernels.add_side_by_side({models_, held_, side_, x_.data(), side_, 1, coefs_.data(), eta});
    place_.family.loss(held_ * models_, eta, y, terms);
    kernels.weigh_side_by_side(held_, models_, weights_.data(), terms, totals_.data());
    if (!gradients_.empty())
      kernels.add_side_by_side(
          {models_, side_, held_, x_.data(), 1, side_, terms.gradient, gradients_.data()});
    held_ = 0;
  }

  Sums sums(Index model) const {
    Sums own;
    for (std::size_t at = model; at < totals_.size(); at += models_)
      own.totals.push_back(totals_[at]);
    for (std::size_t at = model; at < gradients_.size(); at += models_)
      own.gradient.push_back(gradients_[at]);
    return own;
  }

private:
  double* run(Index which) { return terms_.data() + which * kProductRows * models_; }

  Workplace place_;
  const std::vector<double>& coefs_;
  Index models_, side_, held_ = 0;
  std::vector<double> x_; ///< Each row has the intercept's 1, then its columns.
  std::vector<double> weights_, terms_, totals_, gradients_;
};

std::vector<Sums> by_products(const Table& table, Job job, const Vector* coefs, Index count) {
  const Index models = round_up(count, kModelGroup), side = table.cols() + 1;
  std::vector<double> side_by_side(side * models);
  for (Index j = 0; j < side; ++j)
    for (Index model = 0; model < models; ++model) // The last one fills the spare places.
      side_by_side[j * models + model] = coefs[std::min(model, count - 1)][j];

  std::vector<std::unique_ptr<Collector>> collectors;
  Table::Scan plan;
  plan.prepare = [&](int parts) { collectors.resize(parts); };
  const auto readers = table.scan(plan, [&](int part, const Workplace& place) -> Table::Visitor {
    collectors[part] = std::make_unique<Collector>(place, side_by_side, models, job == Job::loss);
    return [&own = *collectors[part]](const Block& block) { own.add(block); };
  });
  std::vector<Sums> answers(count);
  for (const auto& collector : collectors) {
    collector->flush();
    for (Index model = 0; model < count; ++model) answers[model] += collector->sums(model);
  }
  return answers;
}

std::vector<Sums> by_requests(const Problem& problem, const Table& table, Job job,
                              const Vector* coefs, Index count) {
  std::vector<Request> requests;
  for (Index model = 0; model < count; ++model) requests.push_back({job, to_list(coefs[model])});
  return problem.run_on(table, std::move(requests));
}

} // namespace

std::size_t losses_per_pass(const Problem& problem) {
  return std::clamp<std::size_t>(kValuesPerPass / problem.size(), 1, kModelsPerPass);
}

std::vector<Sums> many_losses(const Problem& problem, const Table& table, Job job,
                              const std::vector<Vector>& coefs) {
  const FamilyTraits& traits = problem.traits;
  const bool dense = static_cast<double>(table.cols()) <= kDenseAdvantage * table.row_size();
  const bool products = dense && problem.blocks == 1 && traits.batch_rows == 0;
  const auto per_pass = losses_per_pass(problem);
  std::vector<Sums> answers;
  for (std::size_t first = 0; first < coefs.size(); first += per_pass) {
    const auto count = static_cast<Index>(std::min(per_pass, coefs.size() - first));
    std::vector<Sums> some = products ? by_products(table, job, &coefs[first], count)
                                      : by_requests(problem, table, job, &coefs[first], count);
    std::move(some.begin(), some.end(), std::back_inserter(answers));
  }
  return answers;
}

} // namespace slsfast::detail
