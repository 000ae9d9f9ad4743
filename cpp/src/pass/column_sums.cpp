// Workers that sum each column by itself.
#include <numeric>

#include "pass/worker.hpp"

namespace slsfast::detail {
namespace {

class SquaresWorker final : public Worker {
public:
  explicit SquaresWorker(const Workplace& place)
      : place_(place), ones_(place.block_rows, 1.0), sums_(by_column(place.cols)), squares_(sums_) {
  }

  void add(const Block& block) override {
    const double* weights = block.weights ? block.weights : ones_.data();
    place_.reader.add_transposed(weights, sums_.data());
    place_.reader.add_squares(weights, squares_.data());
  }
  void finish(Sums& sums) override {
    add_intercept_first(sums_.data(), place_.cols, 0, sums.gradient);
    add_intercept_first(squares_.data(), place_.cols, 0, sums.diagonal);
  }

private:
  Workplace place_;
  std::vector<double> ones_, sums_, squares_;
};

class NonzerosWorker final : public Worker {
public:
  explicit NonzerosWorker(const Workplace& place)
      : reader_(place.reader), sums_{std::vector<double>(place.cols)} {}

  void add(const Block& block) override {
    rows_.clear();
    for (std::int32_t i = 0; i < block.rows; ++i)
      if (block.weight(i) > 0.0) rows_.push_back(i);
    const SparseBlock x = reader_.compressed({rows_.data(), static_cast<Index>(rows_.size())});
    for (Index at = 0; at < x.starts[x.rows]; ++at)
      sums_.totals[x.columns[at]] += x.values[at] != 0;
  }
  void finish(Sums& sums) override { sums += sums_; }

private:
  Reader& reader_;
  std::vector<std::int32_t> rows_;
  Sums sums_;
};

} // namespace

std::unique_ptr<Worker> squares_worker(const Workplace& place) {
  return std::make_unique<SquaresWorker>(place);
}
std::unique_ptr<Worker> nonzeros_worker(const Workplace& place) {
  return std::make_unique<NonzerosWorker>(place);
}

} // namespace slsfast::detail
