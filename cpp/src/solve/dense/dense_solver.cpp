#include "solve/dense/dense_solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "family/tails.hpp"
#include "random.hpp"
#include "solve/dense/hessian.hpp"
#include "solve/refine/drift.hpp"

namespace slsfast::detail {
namespace {

/// A Hessian that costs fewer passes than this is worth risking on each trial of a line search.
constexpr double kCheapHessian = 3.0;
/// Rows that give the total curvature, from which a draw's threshold follows: one in this many,
/// within these limits.
constexpr Index kRowsPerGlancedRow = 64, kFewestGlancedRows = 1024, kMostGlancedRows = 4096;
/// Against a row's curvature, its score has this share of the mean curvature, so that no row's
/// chance vanishes, and this share of its squared residual, so that rare events are drawn.
constexpr double kScoreFloor = 0.1, kScoreResidual = 0.3;
/// Rows are drawn at about this many times the rate that is wanted, and then thinned. Skewed
/// columns draw fewer than their scores promise, as no chance exceeds 1.
constexpr double kOverdraw = 1.6;
/// A sample is stored in float32, whose rounding hides eigenvalues not far below this.
constexpr double kLeastSampledEigenvalue = 1e-10;

/// A small problem with this many rows draws a sample too, if Newton's steps turn out to be slow.
constexpr Index kFewestRowsToSample = 16000;

/// A quadratic model that errs by more than this along the step is worse than a sample's.
constexpr double kMostBend = 0.2;
/// With fewer values in X, one more pass takes a few milliseconds, and buys another digit.
constexpr double kManyValues = 1e7;

/// A step on a sample leaves at most its noise, and usually half of that. The noise is itself an
/// estimate, so it gets this margin, and is not believed below the second figure.
constexpr double kNoiseMargin = 1.5, kLeastLeft = 0.02;
/// A longer last step on an estimate could not be shown to leave the rows' curvatures calm.
constexpr double kLeastEstimateLeft = 0.15;

/// A step seldom shrinks the decrement by more, so a fit that needs more does not end at the next.
constexpr double kNearlyDone = 1e-3;
/// A column with more than this many times its usual curvature has an outlier that the sample for
/// the Gram matrix missed.
constexpr double kOutlying = 3.0;

/// How many times as fast as η the logarithm of a probit or cloglog row's curvature changes, until
/// that is below 1e-10.
constexpr double kUsualPace = 25.0;

/// Steps that leave less than this share are fast enough, whatever the noise.
constexpr double kLeastSurprise = 0.1;
/// A sample that overstates the curvature takes short steps that gain little, and understates the
/// distance. So it cannot end a fit after a step that left more than this share.
constexpr double kMostLeft = 0.7;

/// Eighths of a turn, each as far as can be from those before it.
constexpr std::uint32_t kPhases[] = {0, 4, 2, 6, 1, 5, 3, 7};
/// An estimate of fewer rows a column is no better than the start's Gram matrix, though that has
/// the same curvature in every row.
constexpr double kFewRowsPerColumn = 50;

bool wants_sample(Purchase purchase) {
  return purchase == Purchase::sample || purchase == Purchase::sample_and_hessian;
}
bool wants_hessian(Purchase purchase) {
  return purchase == Purchase::hessian || purchase == Purchase::sample_and_hessian;
}

/// The multiplications that a row adds to a Gram matrix, as float32 values and in compressed form.
/// A scattered addition takes about as long as forty in a dense tile.
double dense_work(const Data& data) { return std::pow(static_cast<double>(data.cols()) + 16, 2); }
double compressed_work(const Data& data) { return 40 * std::pow(data.row_size() + 1, 2); }
bool copies_densely(const Data& data) {
  return dense_work(data) < compressed_work(data) &&
         static_cast<double>(data.cols()) < 8 * data.row_size();
}

} // namespace

DenseSolver::DenseSolver(Problem& problem, NormalEquations& equations,
                         std::optional<Prospect> prospect)
    : problem_(problem), gram_sampled_(equations.gram_sampled()),
      exact_(!prospect || problem.small()), single_(equations.suits_single()),
      rank_known_(equations.rank_known()) {
  const Data& data = problem.data;
  const Eigen::ArrayXd squares = problem.geometry.squares / problem.geometry.weight;
  const bool fits_float32 = (squares == 0.0 || (squares > 1e-50 && squares < 1e50)).all();
  const bool may_sample = !exact_ || (prospect && data.rows() >= kFewestRowsToSample);
  if (may_sample && fits_float32 && equations.smallest_eigenvalue() > kLeastSampledEigenvalue)
    sample_rows_ = sample_rows(data.rows(), data.sample_limit(), problem.side, problem.size(),
                               exact_ || prospect == Prospect::curved);
  counts_.can_sample = sample_rows_ > 0;
  counts_.linear = problem.traits.linear;
  counts_.curved = prospect == Prospect::curved;
  counts_.sample_price =
      sample_price(static_cast<double>(sample_rows_) / static_cast<double>(data.rows()));
  counts_.price = price();
  // A start that needed all the rows for its Gram matrix is a sign of rare columns.
  if (counts_.price > 0.0 && gram_sampled_ && rank_known_ && problem.traits.predictors == 1)
    estimate_rows_ = estimate_size(data.rows(), problem.side, data.gram_cost());
  counts_.can_estimate = estimate_rows_ > 0.0;
  purchase_ = schedule(counts_);
  gram_ = equations.release_gram();
}

double DenseSolver::price() const {
  if (exact_) return 0.0;
  return problem_.data.gram_cost() * (single_ ? 1 : 2) * (problem_.traits.predictors + 1) / 2;
}

bool DenseSolver::gram_will_do() const {
  return counts_.estimates == 0 && !problem_.options.subsample &&
         estimate_rows_ < kFewRowsPerColumn * static_cast<double>(problem_.side);
}

Request DenseSolver::request(const Vector& coef) {
  Request request;
  request.coef = to_list(coef);
  // Once a step has failed, a dear Hessian waits until a point is accepted.
  if (trials_ > 0 && counts_.price > kCheapHessian) return request;
  Point glance = last_;
  const bool single = single_ && counts_.price > 0.0;
  if (glance.coef.size() == 0 && counts_.price + wants_sample(purchase_) > 0.0) {
    const Index wanted =
        std::clamp(problem_.data.rows() / kRowsPerGlancedRow, kFewestGlancedRows, kMostGlancedRows);
    const Table rows =
        problem_.data.sample(wanted, problem_.options.random_state).uncounted().for_many_passes();
    glance = Problem::point(coef, problem_.run_on(rows, {{Job::value, request.coef}})[0]);
    const double inflation = problem_.totals.count / static_cast<double>(rows.rows());
    glance.curvature *= inflation;
    glance.pearson *= inflation;
  }
  glance.curvature = std::isfinite(glance.curvature) ? std::abs(glance.curvature) : 0.0;
  if (wants_sample(purchase_)) ask_for_sample(request, glance);
  if (wants_hessian(purchase_)) // far smaller factors would be denormal in float32, which is slow
    request.matrix = {problem_.weighting(), single,
                      single * 1e-12 * glance.curvature / problem_.totals.count};
  if (purchase_ == Purchase::estimate && !gram_will_do()) {
    request.matrix = {problem_.weighting(), single, glance.curvature / estimate_rows_};
    // Far from the earlier phases, so that estimates share few rows.
    request.matrix.phase =
        Random(problem_.options.random_state).bits() + kPhases[counts_.estimates % 8] * 0x20000000u;
  }
  // How far the rows have moved since the Hessian was formed is nearly free to measure on the way.
  if (purchase_ == Purchase::nothing && whole_ && !sample_ && !problem_.traits.linear &&
      counts_.progress.remaining > kNearlyDone)
    request.direction = to_list(coef - anchor_);
  return request;
}

void DenseSolver::ask_for_sample(Request& request, const Point& glance) const {
  const Totals& totals = problem_.totals;
  const Geometry& geometry = problem_.geometry;
  // Scores are made independent of the units of y and of the weights, to stay within float32.
  double total = glance.curvature > 0.0 ? glance.curvature : totals.weight;
  DrawRequest& draw = request.draw;
  draw.per_residual = glance.pearson > 0.0 ? kScoreResidual * totals.weight / glance.pearson : 0.0;
  if (problem_.traits.predictors > 1) { // each class counts alike, however rare
    draw.per_residual = kScoreResidual;
    for (const double weight : totals.class_weights)
      draw.class_scales.push_back(totals.weight / weight);
    total = 0.7 * totals.weight * problem_.traits.predictors;
  }
  draw.floor = kScoreFloor * total / totals.weight;
  // A column that the uniform sample missed is as rare as can be, and all its rows are drawn.
  for (Index j = 0; j < problem_.side; ++j)
    request.scales.push_back(
        (geometry.squares[j] > 0.0 ? geometry.weight / geometry.squares[j] : 1e60) * totals.count /
        total);
  draw.most = sample_rows_;
  draw.threshold = (1 + kScoreFloor + kScoreResidual) * static_cast<double>(problem_.side) *
                   totals.count / (kOverdraw * static_cast<double>(sample_rows_));
  draw.phase = Random(problem_.options.random_state + counts_.samples).bits();
  draw.dense = copies_densely(problem_.data);
}

Point DenseSolver::evaluate(const Vector& coef) {
  asked_ = request(coef);
  ++trials_;
  brought_ = {};
  return problem_.evaluate(coef, asked_, brought_);
}

void DenseSolver::move_to(const Point& point, bool shortened) {
  const bool bought = asked_.draw.most > 0 || asked_.matrix.weighting != Weighting::none;
  trials_ = 0;
  const bool from_gram = purchase_ == Purchase::estimate && gram_will_do();
  if (!bought && purchase_ != Purchase::nothing && !from_gram) evaluate(point.coef);
  trials_ = 0;
  ++counts_.age;
  counts_.setbacks += shortened;
  sample_setbacks_ += shortened && by_sample_;
  // The sample may lack a row that matters, and its last step is taken with no pass to check it.
  if (shortened) last_decrement_ = 0.0;
  if (whole_ && brought_.matrix.empty() && last_.gradient.size() > 0) whole_->learn(last_, point);
  last_ = point;
  sample_stale_ |= counts_.curved && problem_.size() <= kCheapSampleSize;
  if (asked_.draw.most > 0) take_sample(point);
  if (!whole_ && !sample_ && brought_.matrix.empty() && !from_gram) { // no row was drawn
    counts_.can_sample = false;
    purchase_ = Purchase::hessian;
    evaluate(point.coef);
    trials_ = 0;
  }
  if (!brought_.matrix.empty() || from_gram) take_hessian(point);
  brought_ = {};
  if (!rank_known_) check_rank();
  if (counts_.price > 0.0)
    purchase_ = Purchase::nothing;
  else
    purchase_ = Purchase::hessian;

  Geometry& geometry = problem_.geometry;
  if (problem_.blocks == 1 && point.curvature > 0.0)
    geometry.felt = geometry.squares.cwiseMin(quadratic().hessian().diagonal().cwiseAbs() *
                                              (100 * geometry.weight / point.curvature));
}

void DenseSolver::take_sample(const Point& point) {
  ++counts_.samples;
  std::optional<Table> rows = problem_.data.sample(1, 0).with_rows(brought_.drawn);
  if (!rows) return;
  sample_.emplace(problem_, std::move(*rows), 1.0, single_);
  sample_->form(point.coef);
  sample_stale_ = false;
  sample_setbacks_ = 0;
  if (counts_.held == Held::estimate) whole_.reset();
  if (whole_) return;
  counts_.held = Held::sample;
  counts_.age = counts_.setbacks = 0;
}

/// Makes `estimate` the mean of all so far, and returns a matrix that is as large as its error.
/// Estimates that disagreed count as one.
Matrix DenseSolver::average_in(Matrix& estimate) {
  const double count = counts_.trusted ? counts_.estimates + 1 : 2;
  Context& context = problem_.context();
  Matrix difference = materialise(estimate - whole_->hessian(), context);
  assign(estimate, whole_->hessian() + difference / count, context);
  assign(difference, std::sqrt(count - 1) / count * difference, context);
  return difference;
}

void DenseSolver::take_hessian(const Point& point) {
  const bool estimate = purchase_ == Purchase::estimate, from_gram = brought_.matrix.empty();
  if (!estimate) whole_.reset();
  Matrix hessian = from_gram
                       ? materialise(point.curvature / gram_(0, 0) * gram_, problem_.context())
                       : assemble(problem_, brought_.matrix.data());
  brought_.matrix = {};
  const Matrix difference = estimate && whole_ ? average_in(hessian) : Matrix();
  whole_is_single_ = asked_.matrix.single || from_gram;
  whole_.reset();
  whole_.emplace(problem_, std::move(hessian), whole_is_single_, point.curvature);
  counts_.noise = !estimate               ? 0.0
                  : difference.size() > 0 ? whole_->departure(difference)
                                          : kInfinity;
  single_ &= estimate || whole_->trusted();
  anchor_ = point.coef;
  counts_.held = estimate ? Held::estimate : Held::hessian;
  counts_.estimates += estimate;
  counts_.age = 0;
  if (!estimate) counts_.setbacks = 0;
}

/// The uniform sample missed some columns. The first Hessian has every row in which they are not 0.
void DenseSolver::check_rank() {
  rank_known_ = true;
  const Index side = problem_.side, last = problem_.size() - side;
  const Matrix hessian = quadratic().hessian().block(last, last, side, side);
  Geometry& geometry = problem_.geometry;
  const Fixed exempt = problem_.never_aliased();
  for (Index j = 1; j < side; ++j) {
    if (geometry.squares[j] > 0.0) continue;
    geometry.squares[j] = hessian(j, j) * geometry.weight / hessian(0, 0);
    if (hessian(j, j) == 0.0 && !exempt[j]) problem_.alias(j - 1);
  }
  const Cholesky factor = factor_for_rank(problem_, hessian, problem_.never_aliased());
  const bool single = whole_ ? whole_is_single_ : sample_->is_single();
  const bool clear =
      single ? factor.suits_single()
             : factor.dropped().empty() && factor.smallest_eigenvalue() > kLeastSampledEigenvalue;
  if (!clear) settle_rank(problem_);
  if (problem_.aliased.empty()) return;
  if (whole_) whole_->refresh();
  if (sample_) sample_->refresh();
}

Step DenseSolver::sample_step(const Point& point) {
  if (std::exchange(sample_stale_, false) && sample_->anchor() != point.coef)
    sample_->form(point.coef);
  Step step = sample_->step(point, in_tail_ && sample_setbacks_ == 0);
  by_sample_ = true;
  counts_.curved = step.curved;
  counts_.noise = sample_->noise();
  return step;
}

Step DenseSolver::step(const Point& point) {
  by_sample_ = false;
  if (!whole_) {
    Step step = sample_step(point);
    // A sample's noise makes it singular more often than the data are.
    step.trusted &= !step.flat;
    counts_.trusted = step.trusted;
    counts_.left = share_left();
    if (!step.curved && counts_.age > 0) step.left = counts_.left;
    gained_ = step.decrement < kMostLeft * std::exchange(last_decrement_, step.decrement);
    return step;
  }
  Step step = whole_->step(point);
  if (counts_.held == Held::estimate) {
    step.trusted &= counts_.noise <= kMostNoise && !step.flat;
    step.flat = false;
    // Unlike a sample's, its error also grows as the rows move.
    const double reach = counts_.age == 0 ? 0.0 : point.reach;
    counts_.left = std::max(share_left(), kLeastEstimateLeft);
    step.left = std::min(1.0, counts_.left + std::expm1(reach));
  }
  counts_.trusted = step.trusted;
  counts_.curved = false;
  if (!sample_ || problem_.traits.linear || sample_setbacks_ > 1) return step;
  const Drift drift = measure_drifts(problem_, sample_->rows(), point.coef, {step.direction},
                                     whole_->diagonal(), 1.0)[0];
  if (drift.bend <= std::max(kMostBend, sample_->noise() / 2)) return step;
  sample_stale_ = true;
  const bool flat = step.flat;
  step = sample_step(point);
  step.curved = counts_.curved = true;
  step.trusted = counts_.trusted;
  step.flat = flat;
  return step;
}

double DenseSolver::share_left() const {
  const bool many = problem_.totals.count * (problem_.data.row_size() + 1) >= kManyValues;
  return many ? std::clamp(kNoiseMargin * counts_.noise, kLeastLeft, 1.0) : 1.0;
}

/// No row can move by more than √(δᵀGδ / its weight).
double DenseSolver::largest_move(const Vector& step) const {
  if (gram_sampled_) {
    const Vector usual = problem_.usual_diagonal(last_.curvature);
    const bool missed =
        (quadratic().hessian().diagonal().array() > kOutlying * usual.array()).any();
    if (sample_ || missed || (gram_.diagonal().array() == 0.0).any()) return kInfinity;
  }
  const auto by_block = step.reshaped(problem_.side, problem_.blocks);
  double square = 0.0;
  for (Index k = 0; k < problem_.blocks; ++k)
    square += by_block.col(k).dot(gram_ * by_block.col(k));
  return std::sqrt(std::abs(square) / problem_.geometry.least_weight);
}

bool DenseSolver::settled(const Point& point, const Step& step) {
  const FamilyTraits& traits = problem_.traits;
  if (traits.linear) return true;
  in_tail_ = true;
  if (whole_ && by_sample_) return false;
  if (!whole_ && !gained_) {
    counts_.trusted = false;
    return false;
  }
  const Vector back = (whole_ ? anchor_ : sample_->anchor()) - point.coef;
  // In an exponential tail a row's curvature changes by eᵐ as its η moves by m. In the tails of
  // other links it changes faster, and up to 700 times as fast where a column has faded.
  const double pace = traits.canonical || traits.log_link ? 1.0 : step.curved ? 700.0 : kUsualPace;
  const double reach = back.isZero(0.0) ? 0.0 : std::min(point.reach, largest_move(back));
  if (!is_restricted(traits) && traits.has_mean &&
      pace * largest_move(step.direction) <= std::log(kCalm) && pace * reach <= std::log(kWild))
    return true;

  const Data& rows =
      sample_ && !is_restricted(traits) ? static_cast<const Data&>(sample_->rows()) : problem_.data;
  std::vector<Vector> moves = {step.direction};
  if (!back.isZero(0.0)) moves.push_back(back);
  const std::vector<Drift> drifts = measure_drifts(
      problem_, rows, point.coef, moves, quadratic().diagonal(), quadratic().smallest_eigenvalue());
  const bool current = drifts.size() == 1 || drifts[1].tame;
  if (!current) sample_stale_ = true;
  if (!current && whole_) counts_.trusted = false;
  in_tail_ = !drifts[0].calm;
  return current && drifts[0].calm && !drifts[0].nears_edge;
}

void DenseSolver::plan(const Progress& progress) {
  // The halves cannot show a direction that rests on a few rows which both of them missed. Steps
  // that gain less than the noise explains do, and secants mend such a direction in a step or two.
  const bool surprising = progress.ratio > std::max(counts_.noise, kLeastSurprise);
  if (counts_.held == Held::sample && counts_.trusted && !counts_.curved && surprising) {
    whole_ = sample_->quadratic();
    whole_is_single_ = sample_->is_single();
    anchor_ = sample_->anchor();
    counts_.held = Held::estimate;
    counts_.estimates = 2;
    counts_.can_estimate = false;
    counts_.progress = {0.0, progress.remaining};
    if (purchase_ == Purchase::nothing) return;
  }
  counts_.progress = progress;
  // An old Hessian is far too large along a tail, and secants cannot mend it fast enough.
  if (in_tail_ && whole_) counts_.curved = true;
  if (counts_.held != Held::hessian) counts_.progress.remaining /= counts_.left;
  counts_.price = price();
  // Without a sample nothing else shows that the curvature is changing.
  if (!sample_ && counts_.price == 0.0)
    counts_.curved = progress.ratio > kMostBend || counts_.setbacks > 0;
  if (!wants_hessian(purchase_) || counts_.price == 0.0) purchase_ = schedule(counts_);
}

bool DenseSolver::sharpen() {
  const bool fresh = counts_.held == Held::hessian && counts_.age == 0;
  if (fresh && by_sample_) sample_setbacks_ = 2;
  if (fresh && !whole_is_single_ && !by_sample_) return false;
  if (fresh) single_ = false;
  purchase_ = Purchase::hessian;
  return true;
}

void DenseSolver::problem_changed() {
  if (whole_) whole_->refresh();
  if (sample_) sample_->refresh();
  in_tail_ = false;
  counts_.setbacks = 0;
  last_decrement_ = kInfinity;
  if (counts_.held != Held::hessian) counts_.age = std::min(counts_.age, 1);
  if (!problem_.frozen.empty() || problem_.family_size > 0.0) {
    last_.gradient = {};
    sample_stale_ = true;
    if (counts_.held == Held::hessian || (whole_ && !problem_.frozen.empty()))
      purchase_ = Purchase::hessian;
  }
}

} // namespace slsfast::detail
