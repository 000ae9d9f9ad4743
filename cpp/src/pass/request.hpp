// What a solver can ask of a pass over the rows.
//
// Coefficients and gradients have, for each predictor, the intercept and then the columns. They
// belong to the shifted columns, x − shift.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

enum class Job {
  totals,        ///< Sums and extremes of y, the weights and the offset. Does not read X.
  null_loss,     ///< `loss` with only an intercept in `coef`. Does not read X.
  least_squares, ///< Xᵀw(y − center), then Xᵀw(offset − center) if it has a center; and XᵀWX.
  value,         ///< The loss at `coef`, and any matrix.
  loss,          ///< The same and the gradient, any drawn rows, and as a peak any |X·direction|.
  moments,       ///< totals[3k + j] = Σ w·(X·direction)ʲ·(the mean's k-th derivative at `coef`).
  scores,        ///< For each cluster in a range, its weight and its gradient at `coef`.
  drift,         ///< How the rows' curvatures change from `coef` to `coef + direction`.
  margins,       ///< Draws the rows that `direction` moves, but by less than `ceiling` toward y.
  product,       ///< The matrix at `coef` times `direction`, as the gradient.
  squares,       ///< Σ w·x as the gradient, and Σ w·x² as the diagonal.
  nonzeros,      ///< For each column, the rows with weight in which it is not 0, as the totals.
  size,          ///< The derivative of the negative binomial's log-likelihood in 1/size.
};

/// Each row's factor in a matrix Σ factor·xxᵀ.
enum class Weighting {
  none,
  plain,          ///< w
  observed,       ///< w·(the loss's curvature)
  expected,       ///< w·information
  unsaturated,    ///< 1, but 0 if y lies at a limit of the mean that the fit may be heading for
  meat_frequency, ///< w·gradient²
  meat_variance,  ///< (w·gradient)²
};

struct MatrixRequest {
  MatrixRequest(Weighting kind = Weighting::none, bool in_float32 = false, double least = 0.0)
      : weighting(kind), single(in_float32), threshold(least) {}

  Weighting weighting;
  bool single; ///< Multiply in float32.
  /// A row with a smaller factor enters with probability factor/threshold, and with this factor.
  double threshold;
  std::uint32_t phase = 0; ///< Chooses those rows.
  bool halves = false;     ///< Sum each half of a drawn sample apart.
  /// Unless empty, each column's place in a smaller matrix, or −1 to leave it out. The places
  /// increase. The whole diagonal is then summed as well.
  std::vector<std::int32_t> places = {};
};

/// Rows to copy, each with the chance min(1, score/threshold).
///
/// For Job::loss, a row's score is (w·curvature + w·floor + w·per_residual·gradient²) times its
/// squared length, Σ scales·x².
struct DrawRequest {
  Index most = 0; ///< The threshold rises as far as it must to draw no more. 0 draws nothing.
  double threshold = 0.0;
  double floor = 0.0, per_residual = 0.0;
  std::uint32_t phase = 0;
  bool dense = false;                    ///< Copy to float32 rows, not to compressed ones.
  std::vector<double> class_scales = {}; ///< Multiply each class's share of a multinomial score.
};

struct Request {
  bool reads_x() const { return job != Job::totals && job != Job::null_loss; }
  bool calls_family() const {
    return job != Job::totals && job != Job::least_squares && job != Job::margins &&
           job != Job::squares && job != Job::nonzeros;
  }

  Job job = Job::totals;
  std::vector<double> coef = {}; ///< For least squares, the centers.
  MatrixRequest matrix = {};
  std::vector<double> direction = {};
  bool tilted = false; ///< Plain weights become w·eᵒ, and least squares regresses y/eᵒ.
  Index first_cluster = 0, clusters = 0;
  DrawRequest draw = {};
  std::vector<double> scales = {};   ///< One for the intercept and for each column.
  double noise = 0.0, ceiling = 0.0; ///< A move, or a gap to an edge, within `noise` is none.

  // All the requests of a pass must agree on these two.
  double size = 0.0; ///< Unless 0, the family is the negative binomial of this size.
  /// Unless empty, an upper triangular B, by columns, and each row (1, x) is read as (1, x)·B.
  std::vector<double> basis = {};

  /// Room for each row's factor in the matrix, which Job::loss fills so that products need not work
  /// it out again; for multinomial, each row's probabilities. Only rows in memory can use it.
  std::shared_ptr<std::vector<double>> memo = {};
};

// Places in Sums::totals and Sums::peaks, by job.
namespace total {
constexpr std::size_t count = 0, weight = 1, response = 2, offset = 3, exposure = 4, saturated = 5,
                      invalid = 6, fractions = 7, log_choices = 8, first_class = 9;
constexpr std::size_t loss = 0, pearson = 1, curvature = 2;
// With Δ a row's move and h its curvature: Σ h·Δ² and Σ |change of h|·Δ². Then Σ h·Σ scales·x² over
// the rows whose h changes by more than kCalm, and by more than kWild.
constexpr std::size_t moved = 0, bent = 1, restless = 2, wild = 3;
// The derivative at 1/size, and at `ceiling` in its place.
constexpr std::size_t size_score = 0, other_size_score = 1;
} // namespace total
namespace peak {
constexpr std::size_t y = 0, minus_y = 1, minus_weight = 2, offset = 3, minus_offset = 4,
                      cluster = 5, size = 6;
// The largest share of a row's distance to the edge of the link's domain that the move covers.
constexpr std::size_t approach = 0;
} // namespace peak

/// Along a separating direction a Newton step divides the curvature by about e. This is well short.
constexpr double kCalm = 1.3;
/// A Hessian that is too large by this factor understates the decrement by half.
constexpr double kWild = 4.0;

} // namespace slsfast::detail
