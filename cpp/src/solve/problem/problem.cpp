#include "solve/problem/problem.hpp"

#include <utility>

#include "errors.hpp"
#include "limits.hpp"
#include "pass/table.hpp"
#include "solve/problem/coordinates.hpp"

namespace slsfast::detail {
namespace {

/// Up to this many multiplications, a pass with an exact Hessian takes well under a millisecond.
constexpr double kSmallWork = 4e5;
/// A variance below this share of the mean square is only the rounding of the two sums.
constexpr double kConstant = 1e-13;

/// A multinomial lasso depends on more than the contrasts, so the first class gets a block too.
/// With two classes it does not: splitting their contrast evenly is always best.
Index blocks_of(const Data& data, const Options& options) {
  const Index predictors = data.family().traits().predictors;
  return predictors + (options.alpha > 0.0 && options.l1_ratio > 0.0 && predictors > 1);
}

/// Every class's coefficients, as contrasts with the first.
void subtract_first_class(std::vector<double>& coef, Index side) {
  if (coef.empty()) return;
  for (std::size_t at = side; at < coef.size(); ++at) coef[at] -= coef[at % side];
  coef.erase(coef.begin(), coef.begin() + side);
}

/// The classes' gradients sum to 0, which gives the first.
void add_first_class(std::vector<double>& gradient, Index side) {
  gradient.insert(gradient.begin(), side, 0.0);
  for (std::size_t at = side; at < gradient.size(); ++at) gradient[at % side] -= gradient[at];
}

} // namespace

double beside(double reciprocal_size, const Totals& totals) {
  return reciprocal_size * (1 + 1e-5) + 1e-5 * std::min(1.0, totals.weight / totals.response);
}

Problem::Problem(const Data& data_, const Options& options_)
    : data(data_), options(options_), traits(data.family().traits()), side(data.cols() + 1),
      blocks(blocks_of(data, options)) {
  if (data.rows() == 0) refuse("X has no rows.");
  // A fit with absorbed factors poses its problem on other rows, so any others would ignore them.
  if (const auto* table = dynamic_cast<const Table*>(&data);
      table && !table->inputs().absorb.empty())
    refuse("absorb does not go with a path of penalties.");
  if (data.cols() * traits.predictors > kMaxWideCoefficients)
    refuse("This model has ", data.cols() * traits.predictors, " coefficients, but the limit is ",
           kMaxWideCoefficients, ".");
  fixed.resize(static_cast<std::size_t>(size()));
  for (Index at = 0; at < size(); at += side) fixed[at] = !options.fit_intercept;
  if (all_classes()) fixed[0] = true;
}

void Problem::accept(Totals measured) {
  totals = std::move(measured);
  totals.check_rows(data.rows());
  totals.check_response(traits);
  if (classes_of(traits) > 0 && totals.has_offset())
    refuse("The multinomial family takes no offset.");
  null_.emplace(data.family(), totals, options.fit_intercept);
  if (options.standardize && options.alpha > 0.0 && deviations.size() == 0) measure_deviations();
  for (Index at = 0; deviations.size() > 0 && at < size(); ++at)
    if (at % side > 0 && deviations[at % side - 1] == 0.0) fixed[at] = true;
  set_alpha(options.alpha);
}

void Problem::measure_deviations() {
  const Sums sums = std::move(run({{Job::squares}})[0]);
  const Eigen::ArrayXd means = to_vector(sums.gradient).tail(side - 1) / totals.weight;
  const Eigen::ArrayXd squares = to_vector(sums.diagonal).tail(side - 1) / totals.weight;
  const Eigen::ArrayXd last_bits = (64 * kEpsilon * to_vector(data.shift())).array().square();
  const Eigen::ArrayXd variances = squares - means.square();
  deviations = (variances > kConstant * squares + last_bits).select(variances, 0.0).sqrt();
}

void Problem::set_alpha(double alpha) {
  penalty = make_penalty(options, alpha * totals.weight, deviations, data.cols(), blocks);
  penalty.classes = all_classes() ? 0 : classes_of(traits);
  if (!penalty.any() && absorbed == 0 && static_cast<double>(data.cols()) >= totals.count)
    refuse("X has ", data.cols(), " columns but only ", totals.count,
           " rows with weight, so there is no unique fit. Add a penalty with alpha > 0.");
}

void Problem::set_size(double size) {
  family_size = size;
  null_.emplace(data.family(), totals, options.fit_intercept);
}

void Problem::alias(Index column) {
  aliased.insert(std::upper_bound(aliased.begin(), aliased.end(), column), column);
  for (Index at = column + 1; at < size(); at += side) fixed[at] = true;
}

Fixed Problem::never_aliased() const {
  Fixed exempt = either(penalty.shrunk(side), fixed);
  exempt[0] = !options.fit_intercept;
  for (Index j = 0; j < penalty.kinks.lower.size(); ++j)
    if (penalty.kinks.least(j) > -kInfinity || penalty.kinks.most(j) < kInfinity) exempt[j] = true;
  return exempt;
}

std::vector<Sums> Problem::run(std::vector<Request> requests) {
  const bool riding = data.dear() && null_ && null_->pending();
  if (riding) requests.push_back(null_->request());
  std::vector<Sums> answers = run_on(data, std::move(requests));
  if (riding) {
    null_->tell(answers.back());
    answers.pop_back();
  }
  return answers;
}

std::vector<Sums> Problem::run_on(const Data& rows, std::vector<Request> requests) const {
  const auto by_class = [&](const Request& request) {
    return all_classes() && request.job != Job::least_squares && request.job != Job::null_loss;
  };
  for (Request& request : requests) {
    request.size = family_size;
    if (by_class(request)) subtract_first_class(request.coef, side);
    if (by_class(request)) subtract_first_class(request.direction, side);
  }
  std::vector<Sums> answers = rows.run(requests);
  for (std::size_t i = 0; traits.predictors > 1 && i < answers.size(); ++i) {
    const Job job = requests[i].job;
    std::vector<double>& diagonal = answers[i].diagonal;
    if (job != Job::loss && job != Job::product) continue;
    if (all_classes()) add_first_class(answers[i].gradient, side);
    if (static_cast<Index>(diagonal.size()) > size())
      diagonal.erase(diagonal.begin(), diagonal.begin() + side);
  }
  return answers;
}

Point Problem::evaluate(const Vector& coef, Request request, Sums& sums) {
  request.job = Job::loss;
  request.coef = to_list(coef);
  std::vector<Request> requests;
  requests.push_back(std::move(request));
  if (family_size > 0.0) {
    requests.push_back({Job::size, to_list(coef)});
    requests.back().ceiling = beside(1 / family_size, totals);
  }
  std::vector<Sums> answers = run(std::move(requests));
  Point found = point(coef, answers[0]);
  if (!answers[0].peaks.empty()) found.reach = answers[0].peaks[0];
  if (family_size > 0.0) found.size_scores = answers[1].totals;
  sums = std::move(answers[0]);
  sums.gradient = {};
  return found;
}

Point Problem::evaluate(const Vector& coef) {
  Sums unused;
  return evaluate(coef, {}, unused);
}

std::vector<Point> Problem::survey(const std::vector<Vector>& coefs) {
  std::vector<Request> requests;
  for (const Vector& coef : coefs) requests.push_back({Job::loss, to_list(coef)});
  std::vector<Point> points;
  for (const Sums& sums : run(std::move(requests)))
    points.push_back(point(coefs[points.size()], sums));
  return points;
}

Point Problem::point(const Vector& coef, const Sums& sums) {
  return {coef, to_vector(sums.gradient), sums.totals[total::loss], sums.totals[total::pearson],
          sums.totals[total::curvature]};
}

Vector Problem::gradient(const Point& point) const {
  Vector smooth = point.gradient;
  if (penalty.ridge.size() > 0) smooth += penalty.ridge_gradient(point.coef);
  for (Index j = 0; j < size(); ++j)
    if (fixed[j]) smooth[j] = 0.0;
  return smooth;
}

Vector Problem::usual_diagonal(double curvature) const {
  const double mean = std::max(std::abs(curvature) / geometry.weight, 1e-200);
  return (2 * mean / (traits.predictors + 1) * geometry.squares).replicate(blocks, 1);
}

const NullModel& Problem::null_model(bool converged) {
  while (null_->pending() && (converged || !data.dear()))
    null_->tell(run_on(data, {null_->request()})[0]);
  return *null_;
}

Vector Problem::null_coef() {
  Matrix coef = Matrix::Zero(side, blocks);
  coef.row(0).tail(traits.predictors) = null_model().intercepts;
  return penalty.kinks.clamped(coef.reshaped());
}

double Problem::usual_gap() const {
  const double usual = data.family().link(totals.response / totals.weight);
  return std::min(usual - traits.domain.lower, traits.domain.upper - usual);
}

void Problem::record(const Vector& coef, double objective) {
  const bool kept = data.cols() * traits.predictors <= kMaxCoefficients;
  const auto by_block = coef.head(size()).reshaped(side, blocks);
  // Of a wide model's coefficients, only the caller's intercepts are kept.
  const Vector intercepts = kept ? Vector() : to_vector(to_public(coef, data, true).intercept);
  trace.push_back({kept ? Vector(by_block.reshaped()) : intercepts, clock.seconds(), objective});
}

bool Problem::small() const {
  const auto coefficients = static_cast<double>(size());
  return static_cast<double>(data.rows()) * coefficients * (1.0 + coefficients / 32) <= kSmallWork;
}

int Problem::max_iter() const {
  if (options.max_iter) return *options.max_iter;
  switch (options.method) {
  case Method::gd:
  case Method::agd:
    return 10000;
  case Method::newton_stein:
  case Method::bfgs:
  case Method::lbfgs:
    return 1000;
  default:
    return 100;
  }
}

} // namespace slsfast::detail
