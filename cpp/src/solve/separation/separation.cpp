#include "solve/separation/separation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "family/tails.hpp"
#include "random.hpp"
#include "solve/dense/hessian.hpp"

namespace slsfast::detail {
namespace {

/// A separated row's gradient is brought down to this share of what the null model leaves it.
constexpr double kVanishing = 1e-11;
/// A tail that is not exponential is followed no further, as the rounding of η grows with it.
constexpr double kFarthestEta = 1e5;
/// Rows that may be copied even where that is more than a tenth of them.
constexpr Index kFewRows = 20000;
/// Each round of copying leaves far fewer rows on the wrong side than the one before.
constexpr int kMostRounds = 12;
/// After a leap the other coefficients move, and can bring separated rows back. It is rare.
constexpr int kMostLeaps = 6;

/// With fewer columns, a whole Gram matrix is as quick as a part of one.
constexpr Index kFewestWideColumns = 500;
/// The most values in a wide model's basis of directions: 400 MB. Beyond it the fit only warns that
/// it did not converge.
constexpr Index kLargestBasis = 50'000'000;

Index rows_in(const SparseBuffer& rows) { return static_cast<Index>(rows.starts.size()) - 1; }

} // namespace

Separation::Separation(Problem& problem)
    : problem_(problem), possible_(endless_side(problem.traits, problem.totals.y.lower) != 0 ||
                                   endless_side(problem.traits, problem.totals.y.upper) != 0) {
  if (possible_ && problem.penalty.any()) {
    const Fixed unable = unable_to_separate();
    possible_ = std::count(unable.begin(), unable.end(), false) >
                problem.traits.predictors * problem.options.fit_intercept;
  }
}

bool Separation::is_due() {
  if (++hints_ < next_look_) return false;
  next_look_ = 2 * hints_;
  return true;
}

Fixed Separation::unable_to_separate() const {
  const Kinks& kinks = problem_.penalty.kinks;
  Fixed unable = either(problem_.penalty.shrunk(problem_.size()), problem_.fixed);
  for (const Index j : problem_.frozen) unable[j] = false;
  for (Index j = 0; j < kinks.lower.size(); ++j)
    if (std::isfinite(kinks.upper[j] - kinks.lower[j])) unable[j] = true;
  // Adding the same to every class changes nothing, so the first class stands still.
  if (problem_.all_classes()) std::fill_n(unable.begin(), problem_.side, true);
  return unable;
}

Subspace Separation::still_directions(const Vector& coef, const Table* sample) {
  const Fixed unable = unable_to_separate();
  const Index side = problem_.side;
  std::vector<Request> request = {{Job::value, to_list(coef), {Weighting::unsaturated}}};
  // A wide model has a Gram matrix only of the few columns that no penalty holds.
  std::vector<std::int32_t> places(side - 1, -1);
  std::int32_t free = 0;
  for (Index j = 1; j < side; ++j)
    if (!unable[problem_.size() - side + j]) places[j - 1] = free++;
  const bool few = side > kFewestWideColumns && 2 * free < side;
  if (few) request[0].matrix.places = places;
  const Sums sums =
      std::move((sample ? problem_.run_on(*sample, request) : problem_.run(request))[0]);
  const Matrix gram = assemble(problem_, sums.matrix.data(), few ? free + 1 : side);
  if (!gram.allFinite()) return {};
  if (!few) return null_space(gram, unable, problem_.context());

  std::vector<Index> kept;
  Fixed held;
  for (Index at = 0; at < problem_.size(); ++at) {
    if (at % side > 0 && places[at % side - 1] < 0) continue;
    kept.push_back(at);
    held.push_back(unable[at]);
  }
  const Subspace small = null_space(gram, held, problem_.context());
  if (small.basis.cols() * problem_.size() > kLargestBasis) return {};
  Subspace whole{Matrix::Zero(problem_.size(), small.basis.cols()), small.pivots};
  whole.basis(kept, Eigen::indexing::all) = small.basis;
  for (Index& pivot : whole.pivots) pivot = kept[pivot];
  return whole;
}

void Separation::examine(const Vector& coef, const Table* sample) {
  if (!possible_) return;
  Context& context = problem_.context();
  const Subspace within = still_directions(coef, sample);
  // With one limit, the rows that count are the same at every point, so one look is enough.
  possible_ = std::isfinite(problem_.traits.mean.upper - problem_.traits.mean.lower);
  if (within.pivots.size() <= cone_.span.pivots.size()) return;
  if (std::exchange(searched_, within.pivots) == within.pivots) return;

  // A random mixture of the basis moves every row that any of it moves.
  Random random(problem_.options.random_state);
  Vector mixture(within.basis.cols());
  for (Index k = 0; k < mixture.size(); ++k) {
    const double square = problem_.geometry.squares[within.pivots[k] % problem_.side];
    mixture[k] = (1.0 + random.bits() * 0x1p-32) *
                 (square > 0.0 ? std::sqrt(problem_.geometry.weight / square) : 1.0);
  }
  Constraints constraints;
  constraints.rows.clear();
  const Kinks& kinks = problem_.penalty.kinks;
  for (Index j = 0; j < kinks.lower.size(); ++j) { // a bound on one side is one more margin
    constraints.rows.put(j, std::isfinite(kinks.lower[j]) - std::isfinite(kinks.upper[j]));
    constraints.rows.end_row();
    constraints.shortfalls.push_back(-kInfinity);
  }
  bool complete = true;
  collect(within.basis * mixture, kInfinity, constraints, complete);
  Cone cone;
  for (int round = 0;; ++round) {
    cone = find_cone(constraints.rows.block(rows_in(constraints.rows)), within, context);
    if (cone.span.pivots.size() <= cone_.span.pivots.size() || round == kMostRounds) return;
    if (complete || !collect(cone.direction, 0.5, constraints, complete)) break;
  }
  if (!(cone.margins.tail(cone.margins.size() - kinks.lower.size()).array() > 0.0).any()) return;

  for (const Index j : problem_.frozen) problem_.fixed[j] = false;
  problem_.frozen = cone.span.pivots;
  for (const Index j : problem_.frozen) problem_.fixed[j] = true;
  cone_ = std::move(cone);
  constraints_ = std::move(constraints);
  fresh_ = true;
}

bool Separation::collect(const Vector& direction, double ceiling, Constraints& constraints,
                         bool& complete) {
  const Geometry& geometry = problem_.geometry;
  const Vector& squares = geometry.felt.size() > 0 ? geometry.felt : geometry.squares;
  const Vector sizes = (squares / geometry.weight).cwiseSqrt().replicate(problem_.blocks, 1);
  Request request{Job::margins, {}, {}, to_list(direction)};
  request.noise = std::min(1e-10 * sizes.dot(direction.cwiseAbs()), 1e-3);
  request.ceiling = ceiling;
  request.draw.most = std::max(problem_.data.sample_limit(), kFewRows);
  request.draw.phase = static_cast<std::uint32_t>(constraints.shortfalls.size());
  const Drawn drawn = std::move(problem_.run({request})[0].drawn);
  if (drawn.threshold > 0.0) complete = false;
  const std::shared_ptr<const Rows> rows = drawn.joined();
  if (rows) add_margins(*rows, constraints);
  return rows != nullptr;
}

void Separation::add_margins(const Rows& rows, Constraints& constraints) {
  const Index side = problem_.side, first_class = problem_.all_classes() ? 0 : 1;
  const SparseBuffer& x = rows.sparse;
  double goals[2] = {NAN, NAN}; // for each of the two limits
  for (Index i = 0; i < rows.count(); ++i) {
    for_each_margin(problem_.traits, rows.y[i], [&](int gains, int loses) {
      for (const int k : {std::min(gains, loses), std::max(gains, loses)}) {
        if (k < first_class) continue;
        const double sign = k == gains ? 1.0 : -1.0;
        constraints.rows.put((k - first_class) * side, sign);
        for (Index at = x.starts[i]; at < x.starts[i + 1]; ++at)
          constraints.rows.put((k - first_class) * side + 1 + x.columns[at], sign * x.values[at]);
      }
      constraints.rows.end_row();
      const int limit =
          problem_.traits.predictors > 1 ? 0 : endless_side(problem_.traits, rows.y[i]);
      if (limit == 0) return constraints.shortfalls.push_back(-std::log(kVanishing));
      double& goal = goals[limit > 0];
      if (std::isnan(goal)) goal = saturating_eta(limit, rows.y[i]);
      constraints.shortfalls.push_back(limit *
                                       (goal - (rows.offset.empty() ? 0.0 : rows.offset[i])));
    });
  }
}

double Separation::saturating_eta(int side, double y) {
  const auto gradient = [&](double eta) {
    double terms[4];
    problem_.data.family().loss(1, &eta, &y, {terms, terms + 1, terms + 2, terms + 3});
    return std::abs(terms[1]);
  };
  const double usual =
      link(problem_.data.family(), problem_.totals.response / problem_.totals.weight);
  double distance = 1.0;
  while (distance < kFarthestEta &&
         gradient(usual + side * distance) > kVanishing * gradient(usual))
    distance *= 1.1;
  return usual + side * distance;
}

std::optional<Vector> Separation::leap(const Vector& coef) {
  if (cone_.span.pivots.empty()) return std::nullopt;
  const SparseBuffer& rows = constraints_.rows;
  double length = 0.0, worst = 0.0;
  for (Index i = 0; i < cone_.margins.size(); ++i) {
    if (!(cone_.margins[i] > 0.0)) continue;
    double shortfall = constraints_.shortfalls[i];
    for (Index at = rows.starts[i]; at < rows.starts[i + 1]; ++at)
      shortfall -= rows.values[at] * coef[rows.columns[at]];
    length = std::max(length, shortfall / cone_.margins[i]);
    worst = std::max(worst, shortfall / std::max(1.0, std::abs(constraints_.shortfalls[i])));
  }
  // A row that has come a third of the way back still has a gradient below 1e-7.
  if (!std::exchange(fresh_, false) && (worst < 1.0 / 3 || ++leaps_ > kMostLeaps))
    return std::nullopt;
  return problem_.penalty.kinks.clamped(coef + length * cone_.direction);
}

std::vector<Index> Separation::columns() const {
  const Index side = problem_.side;
  if (cone_.span.pivots.empty()) return {};
  const Vector shift = to_vector(problem_.data.shift());
  const auto vectors = cone_.span.basis.reshaped(side, cone_.span.basis.size() / side);
  std::vector<Index> columns;
  for (Index k = 0; k < vectors.cols() && columns.empty(); ++k) {
    // The caller's intercept belongs to the columns as they were before the shift.
    const Vector terms = shift.cwiseProduct(vectors.col(k).tail(side - 1));
    if (!cancels(vectors(0, k) - terms.sum(), std::abs(vectors(0, k)) + terms.lpNorm<1>()))
      columns.push_back(-1);
  }
  for (Index j = 1; j < side; ++j)
    if ((vectors.row(j).array() != 0.0).any()) columns.push_back(j - 1);
  return columns;
}

} // namespace slsfast::detail
