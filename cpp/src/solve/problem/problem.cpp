#include "solve/problem/problem.hpp"

#include <utility>

#include "errors.hpp"
#include "limits.hpp"
#include "solve/algebra/square.hpp"
#include "solve/problem/coordinates.hpp"

namespace slsfast::detail {

Problem::Problem(const Data& data_, const Options& options_)
    : data(data_), options(options_), traits(data.family().traits()), side(data.cols() + 1) {
  if (data.rows() == 0) refuse("X has no rows.");
  if (data.cols() * traits.predictors > kMaxCoefficients)
    refuse("This model has ", data.cols() * traits.predictors, " coefficients, but the limit is ",
           kMaxCoefficients, ", as the memory for its Gram matrix grows with their square.");
  fixed.resize(static_cast<std::size_t>(size()));
  for (Index at = 0; at < size(); at += side) fixed[at] = !options.fit_intercept;
  penalty.side = side;
  penalty.classes = classes_of(data.family());
}

void Problem::accept(Totals measured) {
  totals = std::move(measured);
  totals.check_rows(data.rows());
  totals.check_response(traits);
  if (penalty.classes > 0 && totals.has_offset()) refuse("The multinomial family takes no offset.");
  null_.emplace(data.family(), totals, options.fit_intercept);
  set_alpha(options.alpha);
}

void Problem::set_alpha(double alpha) {
  penalty.l1 = alpha * options.l1_ratio * totals.weight;
  penalty.l2 = alpha * (1.0 - options.l1_ratio) * totals.weight;
  if (!penalty.any() && static_cast<double>(data.cols()) >= totals.count)
    refuse("X has ", data.cols(), " columns but only ", totals.count,
           " rows with weight, so there is no unique fit. Add a penalty with alpha > 0.");
}

void Problem::alias(Index column) {
  aliased.push_back(column);
  for (Index at = column + 1; at < size(); at += side) fixed[at] = true;
}

std::vector<Sums> Problem::run(std::vector<Request> requests) {
  const bool riding = data.dear() && null_ && null_->pending();
  if (riding) requests.push_back(null_->request());
  std::vector<Sums> answers = data.run(requests);
  if (riding) {
    null_->tell(answers.back());
    answers.pop_back();
  }
  return answers;
}

Point Problem::evaluate(const Vector& coef, const Extras& extras) {
  std::vector<Request> requests = {{Job::loss, to_list(coef), extras.matrix}};
  if (extras.anchor.size() > 0)
    requests.push_back({Job::reach, {}, {}, to_list(coef - extras.anchor)});
  if (extras.moments) requests.push_back({Job::moments, to_list(coef)});
  const std::vector<Sums> answers = run(std::move(requests));
  Point found = point(coef, answers[0]);
  if (extras.anchor.size() > 0) found.drift = answers[1].peaks[0];
  if (extras.moments) found.moments = answers.back().totals;
  return found;
}

Point Problem::point(const Vector& coef, const Sums& sums) const {
  Point point;
  point.coef = coef;
  point.gradient = to_vector(sums.gradient);
  point.loss = sums.totals[total::loss];
  point.pearson = sums.totals[total::pearson];
  point.curvature = sums.totals[total::curvature];

  if (!sums.matrix.empty()) point.hessian = assemble(sums);
  return point;
}

Matrix Problem::assemble(const Sums& sums) const {
  const double* triangle = sums.matrix.data();
  if (traits.predictors == 1) return symmetric(triangle, side, context());
  Matrix whole = materialise(Matrix::Zero(size(), size()), context());
  const auto block = [&](Index k, Index l) {
    return whole.block((k - 1) * side, (l - 1) * side, side, side);
  };
  for (Index k = 1; k <= traits.predictors; ++k) {
    for (Index l = 0; l < k; ++l, triangle += side * side) {
      const Matrix pair = symmetric(triangle, side, context());
      block(k, k) += pair;
      if (l == 0) continue;
      block(l, l) += pair;
      block(k, l) = block(l, k) = -pair;
    }
  }
  return whole;
}

Vector Problem::gradient(const Point& point) const {
  Vector smooth = point.gradient;
  if (penalty.l2 > 0.0) smooth += penalty.ridge_gradient(point.coef);
  for (Index j = 0; j < size(); ++j)
    if (fixed[j]) smooth[j] = 0.0;
  return smooth;
}

Matrix Problem::rough_hessian(double curvature) const {
  const double mean = std::max(std::abs(curvature) / geometry.weight, 1e-200);
  if (traits.predictors == 1) return materialise(mean * geometry.gram, context());
  Matrix hessian = materialise(Matrix::Zero(size(), size()), context());
  for (Index at = 0; at < size(); at += side)
    hessian.block(at, at, side, side) = 2.0 * mean / (traits.predictors + 1) * geometry.gram;
  return hessian;
}

const NullModel& Problem::null_model(bool converged) {
  while (null_->pending() && (converged || !data.dear()))
    null_->tell(data.run({null_->request()})[0]);
  return *null_;
}

Vector Problem::null_coef() {
  Matrix coef = Matrix::Zero(side, traits.predictors);
  coef.row(0) = null_model().intercepts;
  return coef.reshaped();
}

bool Problem::small() const {
  const auto coefficients = static_cast<double>(size());
  return static_cast<double>(data.rows()) * coefficients * (1.0 + coefficients / 32) <= 4e5;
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
