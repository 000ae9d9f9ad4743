// A worker turns one thread's blocks into the sums that one request asks for.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "design/design.hpp"
#include "pass/data.hpp"
#include "pass/inputs.hpp"

namespace slsfast::detail {

struct Span {
  Index first, rows;
  Index position; ///< Rows of the table before it, which in a sample are fewer than `first`.
};

/// A block's share of each vector, or null where there is none.
struct Block : Span {
  Block(const Span& span, const Inputs& all)
      : Span(span), y(at(all.y)), weights(at(all.sample_weight)), offset(at(all.offset)),
        clusters(at(all.clusters)), halves(at(all.halves)) {}

  double weight(Index i) const { return weights ? weights[i] : 1.0; }
  void add_offset(double* eta) const {
    if (offset)
      for (Index i = 0; i < rows; ++i) eta[i] += offset[i];
  }

  const double *y, *weights, *offset, *clusters, *halves;

private:
  const double* at(VectorView vector) const { return vector.data ? vector.data + first : nullptr; }
};

struct Workplace {
  const Kernels& kernels;
  const Family& family;
  Reader& reader;
  Index cols, block_rows;
  Poll poll;

  int predictors() const { return family.traits().predictors; }
  /// Room for this many values for each row of a block.
  std::vector<double> by_row(Index values = 1) const {
    return std::vector<double>(static_cast<std::size_t>(values * block_rows));
  }
};

class Worker {
public:
  virtual ~Worker() = default;
  virtual void add(const Block& block) = 0;
  /// Add this worker's sums to those of the workers before it.
  virtual void finish(Sums& sums) = 0;
};

std::unique_ptr<Worker> make_worker(const Request& request, const Workplace& place);
/// About how much memory that worker takes.
double worker_bytes(const Request& request, Index cols, int predictors);

/// The columns of a request's matrix, of the `cols` that X has.
Index matrix_cols(const MatrixRequest& request, Index cols);

std::unique_ptr<Worker> squares_worker(const Workplace& place);
std::unique_ptr<Worker> nonzeros_worker(const Workplace& place);
std::unique_ptr<Worker> drift_worker(const Request& request, const Workplace& place);
std::unique_ptr<Worker> margins_worker(const Request& request, const Workplace& place);
std::unique_ptr<Worker> product_worker(const Request& request, const Workplace& place);
std::unique_ptr<Worker> totals_worker(const Workplace& place);
std::unique_ptr<Worker> least_squares_worker(const Request& request, const Workplace& place);
std::unique_ptr<Worker> loss_worker(const Request& request, const Workplace& place);

// Solvers keep the intercept first, and readers keep it last.
std::vector<double> intercept_last(const double* coef, Index cols);
/// Add a reader's sums to the given run of cols + 1 values in `to`, which grows to hold it.
void add_intercept_first(const double* sums, Index cols, std::size_t run, std::vector<double>& to);

/// X·coef for each predictor, one run of a block's rows after another.
class Predictors {
public:
  Predictors(const std::vector<double>& coef, const Workplace& place);
  double* compute(const Block& block);

private:
  Reader& reader_;
  std::vector<std::vector<double>> coefs_;
  std::vector<double> eta_;
};

} // namespace slsfast::detail
