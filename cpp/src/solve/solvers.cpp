#include "solve/solvers.hpp"

#include <algorithm>

#include "errors.hpp"
#include "limits.hpp"
#include "solve/dense/dense_solver.hpp"
#include "solve/dense/pilot.hpp"
#include "solve/wide/wide_solver.hpp"

namespace slsfast::detail {
namespace {

/// Below this many coefficients a factorisation takes milliseconds.
constexpr double kFewestWide = 1000;
/// Dense columns are often correlated, which slows iterations. Up to here factorisations take
/// seconds.
constexpr double kFewestWideIfDense = 2500;

// Costs are in scattered additions, which take about a nanosecond. A fit takes about six Hessians,
// or a hundred passes that multiply by one.
constexpr double kHessians = 6, kProducts = 100;
/// The multiplications of a factorisation that take as long as one such addition.
constexpr double kDenseSpeed = 30;
/// Making, copying and scaling an entry of a large matrix.
constexpr double kEntryCost = 10;
/// A pass over a stream takes about this many times as long as one in memory.
constexpr double kStreamCost = 20;

class DenseSolvers final : public Solvers {
public:
  DenseSolvers(Problem& problem, LeastSquares::Use use)
      : problem_(problem), equations_(problem, use) {
    if (problem.options.method == Method::automatic) prospect_ = Prospect::plain;
  }

  const LeastSquares& least_squares() override { return equations_; }
  Start start() override {
    Start start = choose_start(problem_, equations_);
    if (start.from_sls && prospect_) prospect_ = improve_start(problem_, equations_, start.coef);
    return start;
  }
  std::unique_ptr<StepSolver> step_solver() override {
    return std::make_unique<DenseSolver>(problem_, equations_, prospect_);
  }

private:
  Problem& problem_;
  NormalEquations equations_;
  std::optional<Prospect> prospect_;
};

class WideSolvers final : public Solvers {
public:
  explicit WideSolvers(Problem& problem) : problem_(problem), head_(choose_head(problem)) {}

  const LeastSquares& least_squares() override {
    if (!least_squares_) least_squares_.emplace(problem_, head_);
    return *least_squares_;
  }
  /// Newton's first step from the null model is least squares too, and costs no more.
  Start start() override {
    return starts_by_default(problem_.options) ? Start{problem_.null_coef()}
                                               : choose_start(problem_, least_squares());
  }
  std::unique_ptr<StepSolver> step_solver() override {
    return std::make_unique<WideSolver>(problem_, std::move(head_));
  }

private:
  Problem& problem_;
  Head head_;
  std::optional<WideLeastSquares> least_squares_;
};

} // namespace

bool is_wide(const Problem& problem) {
  const Options& options = problem.options;
  const Index coefficients = problem.data.cols() * problem.traits.predictors;
  const bool possible =
      options.alpha > 0.0 && (options.method == Method::automatic || options.method == Method::sls);
  const bool sampled = options.subsample.value_or(Options::all_rows) != Options::all_rows;
  if (coefficients > kMaxCoefficients) {
    if (possible && sampled)
      refuse("A model of over ", kMaxCoefficients,
             " coefficients forms no Gram matrix, so it cannot honour subsample.");
    if (possible) return true;
    refuse("This model has ", coefficients, " coefficients, but the limit is ", kMaxCoefficients,
           ", as the memory for its Gram matrix grows with their square. With a penalty, alpha > "
           "0, and method='auto' or 'sls', the limit is ",
           kMaxWideCoefficients, ".");
  }
  const auto size = static_cast<double>(problem.size()),
             rows = static_cast<double>(problem.data.rows());
  const double entries = problem.data.row_size() * problem.traits.predictors;
  const auto free = std::count(options.penalty_weights.begin(), options.penalty_weights.end(), 0.0);
  // Dense rows make their Hessian in tiles, at a small share of the cost counted here. With far
  // fewer rows than coefficients, it is the factorisation that counts.
  const bool dense_rows = 8 * entries > size && size < std::max(4 * rows, kFewestWideIfDense);
  if (!possible || sampled || size < kFewestWide || dense_rows ||
      free * problem.blocks > kMostFreeCoefficients)
    return false;
  const double dense = kHessians * size * size * (size / 3 / kDenseSpeed + kEntryCost);
  return dense > kProducts * 2 * rows * (entries + 1) * (problem.data.dear() ? kStreamCost : 1);
}

std::unique_ptr<Solvers> choose_solvers(Problem& problem, LeastSquares::Use use) {
  if (is_wide(problem)) return std::make_unique<WideSolvers>(problem);
  return std::make_unique<DenseSolvers>(problem, use);
}

} // namespace slsfast::detail
