// All that a solver knows of the data: it sends requests, and gets small sums that add across
// threads, files and machines.
//
// Coefficients and gradients have, for each predictor, the intercept and then the columns. They
// belong to the shifted columns, x − shift.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "pass/context.hpp"
#include "slsfast/family.hpp"

namespace slsfast::detail {

enum class Job {
  totals,        ///< Sums and extremes of y, the weights and the offset. Does not read X.
  null_loss,     ///< `loss` with only an intercept in `coef`. Does not read X.
  least_squares, ///< Xᵀw(y − center), then Xᵀw(offset − center) if it has a center; and XᵀWX.
  value,         ///< The loss at `coef`.
  loss,          ///< The loss at `coef`, its gradient, and any matrix.
  moments,       ///< totals[3k + j] = Σ w·(X·direction)ʲ·(the mean's k-th derivative at `coef`).
  probe,         ///< How far X·direction moves rows toward their y's limit, and how far otherwise.
  reach,         ///< peaks[0] is the largest |X·direction| of a row with weight.
  scores,        ///< For each cluster in a range, its weight and its gradient at `coef`.
};

/// Each row's factor in a matrix Σ factor·xxᵀ.
enum class Weighting {
  none,
  plain,          ///< w
  observed,       ///< w·(the loss's curvature)
  expected,       ///< w·information
  meat_frequency, ///< w·gradient²
  meat_variance,  ///< (w·gradient)²
};

struct MatrixRequest {
  Weighting weighting = Weighting::none;
  bool single = false; ///< Multiply in float32.
  /// A row with a smaller factor enters with probability factor/threshold, and with this factor.
  double threshold = 0.0;
  std::uint32_t phase = 0; ///< Chooses those rows.
};

struct Request {
  bool reads_x() const { return job != Job::totals && job != Job::null_loss; }

  Job job = Job::totals;
  std::vector<double> coef = {}; ///< For least squares, the centers.
  MatrixRequest matrix = {};
  std::vector<double> direction = {};
  bool tilted = false; ///< Least squares of y/eᵒ with weights w·eᵒ.
  Index first_cluster = 0, clusters = 0;
};

// Places in Sums::totals and Sums::peaks, by job.
namespace total {
constexpr std::size_t count = 0, weight = 1, response = 2, offset = 3, exposure = 4, saturated = 5,
                      invalid = 6, first_class = 7;
constexpr std::size_t loss = 0, pearson = 1, curvature = 2;
} // namespace total
namespace peak {
constexpr std::size_t y = 0, minus_y = 1, minus_weight = 2, offset = 3, minus_offset = 4,
                      cluster = 5, size = 6;
constexpr std::size_t toward = 0, against = 1;
} // namespace peak

struct Sums {
  Sums& operator+=(const Sums& other);

  std::vector<double> totals;
  std::vector<double> peaks; ///< These combine by their maximum.
  std::vector<double> gradient;
  /// One triangle, as Gram::add_entry fills it. Multinomial has one for each pair of classes k > l,
  /// with the factors that multiply (eₖ − eₗ)(eₖ − eₗ)ᵀ.
  std::vector<double> matrix;
};

class Table;

class Data {
public:
  virtual ~Data() = default;

  virtual Index rows() const = 0;
  virtual const std::vector<double>& shift() const = 0;
  virtual const Family& family() const = 0;
  virtual Context& context() const = 0;
  /// The price of a Gram matrix in passes; 0 where passes are so dear that it is free.
  virtual double gram_cost() const = 0;

  /// Answer all the requests in one pass.
  virtual std::vector<Sums> run(const std::vector<Request>& requests) const = 0;
  /// About this many rows at random, or as many as can be had, in memory.
  virtual Table sample(Index rows, std::uint64_t seed) const = 0;

  Index cols() const { return static_cast<Index>(shift().size()); }
  bool dear() const { return gram_cost() == 0.0; }
};

} // namespace slsfast::detail
