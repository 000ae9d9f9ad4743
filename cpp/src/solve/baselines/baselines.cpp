#include "solve/baselines/baselines.hpp"

#include <cmath>
#include <memory>
#include <utility>

#include "errors.hpp"
#include "solve/dense/dense_solver.hpp"
#include "solve/paper/start.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/line_search.hpp"
#include "solve/separation/separation.hpp"

namespace slsfast::detail {
namespace {

/// The inverse Hessian if the columns were uncorrelated. Stepping by it is the same as centering
/// and scaling X first, as any user of a first-order method would.
class Standardiser {
public:
  explicit Standardiser(Problem& problem)
      : side_(problem.side), means_(Vector::Zero(side_)), reciprocals_(problem.size()) {
    const Geometry& geometry = problem.geometry;
    const Vector& ridge = problem.penalty.ridge;
    if (problem.options.fit_intercept)
      means_.tail(side_ - 1) = geometry.sums.tail(side_ - 1) / geometry.weight;
    const double total = problem.data.dear() && problem.null_model().pending()
                             ? 0.0
                             : problem.null_model().curvature;
    const double curvature = total > 0.0 && std::isfinite(total) ? total / geometry.weight : 1.0;
    for (Index at = 0; at < problem.size(); ++at) {
      const Index j = at % side_;
      const double variance = geometry.squares[j] - geometry.weight * means_[j] * means_[j];
      const double diagonal = curvature * variance + (ridge.size() > 0 ? ridge[at] : 0.0);
      reciprocals_[at] = problem.fixed[at] || !(diagonal > 0.0) ? 0.0 : 1.0 / diagonal;
    }
  }

  Vector operator()(Vector x) const {
    for (Index at = 0; at < x.size(); at += side_) {
      auto part = x.segment(at, side_);
      part = (part - double{part[0]} * means_).cwiseProduct(reciprocals_.segment(at, side_));
      part[0] -= means_.dot(part);
    }
    return x;
  }

private:
  Index side_;
  Vector means_, reciprocals_;
};

class Solver {
public:
  explicit Solver(Problem& problem) : problem_(problem), standardise_(problem) {}
  virtual ~Solver() = default;

  /// One pass.
  virtual Point evaluate(const Vector& coef) { return problem_.evaluate(coef); }
  /// One iteration; nothing if it cannot go down.
  virtual std::optional<Point> advance(const Point& point) {
    const Vector gradient = problem_.gradient(point), direction = -inverse_hessian(point, gradient);
    std::optional<Point> next =
        LineSearch()(problem_, evaluator(), point, direction, gradient.dot(direction));
    if (!next) return next;
    const Vector step = next->coef - point.coef, change = problem_.gradient(*next) - gradient;
    if (Secants::usable(step, change)) learn(step, change);
    return next;
  }

protected:
  Evaluate evaluator() {
    return [this](const Vector& coef) { return evaluate(coef); };
  }
  virtual Vector inverse_hessian(const Point&, const Vector& x) { return standardise_(x); }
  virtual void learn(const Vector& /*step*/, const Vector& /*change*/) {}
  /// The multiple of the standardiser that best explains one step.
  double secant_scale(const Vector& step, const Vector& change) const {
    return step.dot(change) / change.dot(standardise_(change));
  }

  Problem& problem_;
  Standardiser standardise_;
};

/// Erdogdu (2015): for Gaussian rows the Hessian is μ₂Σ + μ₄ΣββᵀΣ. With an intercept it has the
/// border μ₃Σβ, and eliminating that turns μ₄ into μ₄ − μ₃²/μ₂.
class NewtonStein final : public Solver {
public:
  NewtonStein(Problem& problem, const Matrix& gram)
      : Solver(problem), covariance_(materialise(gram / gram(0, 0), problem.context())),
        means_(Vector::Zero(problem.side)), fixed_(problem.fixed) {
    if (problem.options.fit_intercept) means_ = covariance_.col(0);
    subtract_product(covariance_, means_.data(), means_.data(), 1, problem.context());
    fixed_[0] = true;
    if (!problem.penalty.any()) factor_ = factor(1.0);
  }

  Point evaluate(const Vector& coef) override {
    const std::vector<Sums> sums =
        problem_.run({{Job::loss, to_list(coef)}, {Job::moments, to_list(coef)}});
    moments_ = sums[1].totals;
    return Problem::point(coef, sums[0]);
  }

private:
  Cholesky factor(double mu2) const {
    Context& context = problem_.context();
    return {problem_.penalty.with_ridge(materialise(mu2 * covariance_, context)), fixed_, context};
  }

  Vector inverse_hessian(const Point& point, const Vector& gradient) override {
    const double mu2 = std::abs(point.curvature), per_slope = mu2 / moments_[3];
    if (!(mu2 > 0.0) || !std::isfinite(per_slope)) return standardise_(gradient);
    const bool intercept = problem_.options.fit_intercept, ridge = problem_.penalty.any();
    const bool stein = problem_.traits.canonical; // else the mean's derivatives are not the loss's
    const double mu3 = stein && intercept ? moments_[6] : 0.0;
    double bend = stein ? moments_[9] - mu3 * mu3 / mu2 : 0.0;
    if (ridge) factor_ = factor(mu2);
    const auto solve = [&](const Vector& x) {
      return Vector(factor_.solve(x) / (ridge ? 1.0 : mu2));
    };

    const Vector u = covariance_ * point.coef, border = mu3 * u, solved_u = solve(u);
    Vector x = solve(gradient - gradient[0] * (means_ + border / mu2));
    // Sherman and Morrison's formula, with the bend held where the matrix stays positive definite.
    const double length = u.dot(solved_u);
    if (bend * length < -0.8) bend = -0.8 / length;
    x -= solved_u * (bend * u.dot(x) / (1.0 + bend * length));
    if (intercept) x[0] = (gradient[0] - border.dot(x)) / mu2 - means_.dot(x);
    return x;
  }

  Matrix covariance_;
  std::vector<double> moments_; // at the last pass, as Job::moments gives them
  Vector means_;
  Fixed fixed_;
  Cholesky factor_;
};

class Bfgs final : public Solver {
public:
  using Solver::Solver;

private:
  Vector inverse_hessian(const Point&, const Vector& x) override {
    return inverse_.size() > 0 ? Vector(inverse_ * x) : standardise_(x);
  }
  void learn(const Vector& step, const Vector& change) override {
    if (inverse_.size() == 0) {
      // Too small a first guess takes BFGS far longer to repair than too large a one.
      const Index size = step.size();
      const double scale = std::max(1.0, secant_scale(step, change));
      inverse_ = allocate(size, size);
      for_columns(inverse_, problem_.context(), [&](Index first, Index count) {
        for (Index j = first; j < first + count; ++j)
          inverse_.col(j) = standardise_(scale * Vector::Unit(size, j));
      });
    }
    const double rho = 1.0 / step.dot(change);
    const Vector moved = inverse_ * change;
    const Vector half = 0.5 * rho * (1.0 + rho * change.dot(moved)) * step - rho * moved;
    assign(inverse_,
           inverse_ + step.lazyProduct(half.transpose()) + half.lazyProduct(step.transpose()),
           problem_.context());
  }

  Matrix inverse_;
};

class Lbfgs final : public Solver {
public:
  using Solver::Solver;

private:
  Vector inverse_hessian(const Point&, const Vector& gradient) override {
    return secants_.apply(gradient,
                          [&](const Vector& x) { return Vector(scale_ * standardise_(x)); });
  }
  void learn(const Vector& step, const Vector& change) override {
    secants_.add(step, change);
    scale_ = secant_scale(step, change);
  }

  Secants secants_;
  double scale_ = 1.0;
};

/// With `accelerated`, Nesterov's method, restarted whenever the momentum points uphill.
class GradientDescent final : public Solver {
public:
  GradientDescent(Problem& problem, bool accelerated) : Solver(problem), accelerated_(accelerated) {
    search_.sufficient = accelerated ? 0.5 : 0.1;
  }

  std::optional<Point> advance(const Point& point) override {
    std::optional<Point> next;
    if (steps_ > 1) {
      const double momentum = (steps_ - 1.0) / (steps_ + 2.0);
      const Point ahead = problem_.evaluate(point.coef + momentum * (point.coef - previous_));
      if (ahead.finite()) next = descend(ahead);
      if (!next || problem_.gradient(ahead).dot(next->coef - point.coef) > 0.0) steps_ = 0;
    }
    if (!next) next = descend(point);
    previous_ = point.coef;
    steps_ += accelerated_;
    return next;
  }

private:
  std::optional<Point> descend(const Point& from) {
    const Vector gradient = problem_.gradient(from), direction = -standardise_(gradient);
    const double before = search_.length;
    std::optional<Point> next =
        search_(problem_, evaluator(), from, direction, gradient.dot(direction));
    search_.length = next ? search_.length * (accelerated_ ? 1.1 : 1.3) : before;
    return next;
  }

  bool accelerated_;
  LineSearch search_;
  Vector previous_;
  int steps_ = 0;
};

std::unique_ptr<Solver> make_solver(Problem& problem, const Matrix& gram) {
  switch (problem.options.method) {
  case Method::newton_stein:
    return std::make_unique<NewtonStein>(problem, gram);
  case Method::bfgs:
    return std::make_unique<Bfgs>(problem);
  case Method::lbfgs:
    return std::make_unique<Lbfgs>(problem);
  default:
    return std::make_unique<GradientDescent>(problem, problem.options.method == Method::agd);
  }
}

} // namespace

// The distance is first guessed with the last exact Hessian. When that says "close", a new one
// decides. Both are off the trace's clock.
Outcome run_baseline(Problem& problem, NormalEquations& equations) {
  const Start start = choose_start(problem, equations);
  const std::unique_ptr<Solver> solver = make_solver(problem, equations.gram());
  Point point = solver->evaluate(start.coef);
  if (!point.finite()) point = solver->evaluate(problem.null_coef());
  if (!point.finite())
    refuse(
        "No start was found at which the loss is finite. Fit an intercept, or give one with init.");
  DenseSolver referee(problem, equations, std::nullopt);
  const auto form_hessian = [&] { referee.move_to(referee.evaluate(point.coef), false); };
  problem.clock.exclude(form_hessian);
  Separation separation(problem);
  Outcome outcome;
  double check_below = problem.options.tol;
  problem.record(point.coef, problem.objective(point));
  for (bool stalled = false;;) {
    const bool last = stalled || outcome.iterations == problem.max_iter();
    problem.clock.exclude([&] {
      const double unit = standard_error(problem, point);
      if (!last && referee.step(point).decrement > check_below * unit) return;
      form_hessian();
      const Step step = referee.step(point);
      outcome.distance = step.decrement / unit;
      const bool close = *outcome.distance <= problem.options.tol;
      const bool settled = close && !step.flat && referee.settled(point, step);
      if (settled) outcome.reason = StopReason::converged;
      if ((close || last) && (!settled || step.curved)) {
        separation.examine(point.coef, nullptr);
        outcome.separated = separation.columns();
        check_below = 0.5 * *outcome.distance;
      }
    });
    if (stalled && !outcome.converged()) outcome.reason = StopReason::stalled;
    if (!outcome.separated.empty()) outcome.reason = StopReason::separated;
    if (last || outcome.reason != StopReason::iterations) break;
    std::optional<Point> next = solver->advance(point);
    stalled = !next;
    if (stalled) continue;
    point = std::move(*next);
    ++outcome.iterations;
    problem.record(point.coef, problem.objective(point));
  }
  outcome.coef = point.coef;
  outcome.loss = point.loss;
  outcome.pearson = point.pearson;
  outcome.scale = start.scale;
  outcome.no_root = start.no_root;
  return outcome;
}

} // namespace slsfast::detail
