// The solver's parts, each by itself and with no data set.
#include <cmath>

#include <doctest/doctest.h>

#include "pass/drawn.hpp"
#include "pass/table.hpp"
#include "solve/algebra/conjugate_gradients.hpp"
#include "solve/dense/quadratic.hpp"
#include "solve/dense/schedule.hpp"
#include "solve/penalty/proximal.hpp"
#include "solve/refine/convergence.hpp"
#include "solve/refine/line_search.hpp"
#include "solve/refine/refine.hpp"
#include "solve/separation/cone.hpp"

namespace slsfast::detail {
namespace {

using doctest::Approx;

/// Stands in for data where a part needs only the number of columns. Every loss is infinite.
struct NoRows final : Data {
  explicit NoRows(Index cols) : zeros(cols) {}
  Index rows() const override { return 1000000; }
  const std::vector<double>& shift() const override { return zeros; }
  const Family& family() const override { return *logistic; }
  Context& context() const override { return threads; }
  double gram_cost() const override { return 1.0; }
  double row_size() const override { return 1.0; }
  std::vector<Sums> run(const std::vector<Request>& requests) const override {
    return std::vector<Sums>(requests.size(), {{kInfinity, 0, 0}, {}, {0}});
  }
  Table sample(Index, std::uint64_t) const override { throw std::logic_error("a sample"); }

  std::vector<double> zeros;
  std::shared_ptr<const Family> logistic = make_family("logistic");
  mutable Context threads{1};
};

struct Bare {
  explicit Bare(Index cols, Options given = {})
      : options(std::move(given)), data(cols), problem(data, options) {
    problem.totals.count = problem.totals.weight = 100;
    problem.totals.offsets = {kInfinity, -kInfinity}; // there is no offset
    problem.geometry = {Vector::Zero(cols + 1), Vector::Constant(cols + 1, 100), {}, 100, 1};
    problem.set_alpha(options.alpha);
  }
  Options options;
  NoRows data;
  Problem problem;
};

/// Positive definite, with strong correlations.
Matrix correlated(Index size) {
  return Matrix::NullaryExpr(size, size, [](Index i, Index j) {
    return std::pow(0.9, std::abs(i - j)) * (i + 1) * (j + 1);
  });
}

SparseBuffer rows_of(const std::vector<std::vector<double>>& rows) {
  SparseBuffer buffer;
  buffer.clear();
  for (const auto& row : rows) {
    for (std::size_t j = 0; j < row.size(); ++j) buffer.put(static_cast<Index>(j), row[j]);
    buffer.end_row();
  }
  return buffer;
}

/// Newton's method on cosh(β − 1), as a step solver.
struct OnCosh final : StepSolver {
  Point evaluate(const Vector& coef) override {
    return {coef, Vector::Constant(coef.size(), std::sinh(coef[0] - 1)), std::cosh(coef[0] - 1),
            100, 1};
  }
  void move_to(const Point&, bool) override {}
  Step step(const Point& point) override {
    Step step;
    step.direction = (uphill ? 1 : -1) * point.gradient / point.loss;
    step.slope = -point.gradient.squaredNorm() / point.loss;
    step.decrement = std::sqrt(-step.slope);
    step.flat = flat;
    return step;
  }
  bool settled(const Point&, const Step&) override { return true; }
  bool uphill = false, flat = false;
};

Outcome refine_from(double start, OnCosh solver, int max_iter = 100) {
  Options options;
  options.max_iter = max_iter;
  Bare bare(0, options);
  Point point = solver.evaluate(Vector::Constant(1, start));
  return refine(bare.problem, solver, point);
}

} // namespace

TEST_SUITE("parts") {
  TEST_CASE("the schedule buys a Hessian only when that saves more passes than it costs") {
    Counts counts;
    counts.price = 5;
    CHECK(schedule(counts) == Purchase::hessian);
    counts.can_sample = true;
    CHECK(schedule(counts) == Purchase::sample);
    counts.sample_price = 6;
    CHECK(schedule(counts) == Purchase::hessian);

    counts.held = Held::sample;
    counts.samples = 1;
    counts.trusted = true;
    counts.noise = 0.2;
    counts.progress = {0.0, 2e-4}; // four passes at a tenth each
    CHECK(schedule(counts) == Purchase::nothing);
    counts.price = 1;
    CHECK(schedule(counts) == Purchase::hessian);
    counts.price = 5;
    counts.progress.ratio = 0.6;
    CHECK(schedule(counts) == Purchase::hessian);

    SUBCASE("a noisy sample is drawn again once, if the curvature has moved") {
      counts.trusted = false;
      counts.noise = 0.9;
      counts.curved = true;
      CHECK(schedule(counts) == Purchase::sample);
      counts.samples = 2;
      CHECK(schedule(counts) == Purchase::hessian);
    }
    SUBCASE("a Hessian is kept while steps gain quickly") {
      counts.held = Held::hessian;
      counts.progress = {0.05, 1e-3};
      CHECK(schedule(counts) == Purchase::nothing);
      counts.setbacks = 1;
      CHECK(schedule(counts) == Purchase::hessian);
      counts.samples = 0;
      CHECK(schedule(counts) == Purchase::sample_and_hessian);
    }
    SUBCASE("a plain start gets two estimates, and a sample only if they disagree") {
      Counts plain{5, 3, true, true};
      CHECK(schedule(plain) == Purchase::estimate);
      plain.held = Held::estimate;
      plain.estimates = 1;
      CHECK(schedule(plain) == Purchase::estimate);
      plain.estimates = 2;
      plain.progress = {0.0, 1e-3};
      CHECK(schedule(plain) == Purchase::sample);
      plain.noise = 0.7; // too few rows, which more estimates mend
      CHECK(schedule(plain) == Purchase::estimate);
      plain.trusted = true;
      plain.noise = 0.1;
      CHECK(schedule(plain) == Purchase::nothing);
    }
    SUBCASE("a free Hessian comes with every pass") {
      counts.price = 0;
      CHECK(schedule(counts) == Purchase::hessian);
      counts.samples = 0;
      counts.curved = true;
      CHECK(schedule(counts) == Purchase::sample_and_hessian);
    }
  }

  TEST_CASE("a sample keeps to its limit, and is not drawn if that is too few rows") {
    CHECK(sample_rows(600000, 60000, 301, 301, false) == 60000);
    CHECK(sample_rows(10000000, 1000000, 11, 11, false) < 100000);
    CHECK(sample_rows(10000, 1000, 301, 301, false) == 0);
  }

  TEST_CASE("convergence needs a trusted distance within the tolerance") {
    const Convergence plain(0.01, kInfinity), polished(0.01, 1e-5);
    CHECK(plain.judge({0.009, 1.0, 0.1, true, false}) == Verdict::close);
    CHECK(plain.judge({0.009, 1.0, 0.1, false, false}) == Verdict::far);
    CHECK(plain.judge({0.05, 1.0, 0.1, true, false}) == Verdict::far);
    CHECK(plain.judge({0.05, 0.1, 0.1, true, false}) == Verdict::close);
    CHECK(plain.judge({NAN, 1.0, 0.1, true, false}) == Verdict::far);
    CHECK(plain.judge({0.05, 1.0, 0.9, true, true}) == Verdict::stuck);
    CHECK(polished.judge({0.009, 1.0, 0.1, true, false}) == Verdict::polishing);
    CHECK(polished.judge({0.009, 1.0, 0.9, true, false}) == Verdict::close);
  }

  TEST_CASE("the loop ends in a named reason") {
    const Outcome found = refine_from(2, {});
    CHECK(found.reason == StopReason::converged);
    CHECK(found.coef[0] == Approx(1).epsilon(1e-5));
    CHECK(refine_from(3, {}, 1).reason == StopReason::iterations);
    OnCosh uphill, flat;
    uphill.uphill = flat.flat = true;
    CHECK(refine_from(2, uphill).reason == StopReason::stalled);
    CHECK(refine_from(2, flat).reason == StopReason::singular);
  }

  TEST_CASE("the line search shortens a step that overflows") {
    const Bare bare(0);
    OnCosh solver;
    const Point from = solver.evaluate(Vector::Zero(1));
    LineSearch search;
    const Evaluate evaluate = [&](const Vector& coef) { return solver.evaluate(coef); };
    const auto found =
        search(bare.problem, evaluate, from, Vector::Constant(1, 1e6), 1e6 * from.gradient[0]);
    REQUIRE(found);
    CHECK(found->loss < from.loss);

    // Newton's method comes down this tail by 1 a step, so its step is stretched.
    const Survey survey = [&](const std::vector<Vector>& coefs) {
      std::vector<Point> points;
      for (const Vector& coef : coefs) points.push_back(solver.evaluate(coef));
      return points;
    };
    const Point far = solver.evaluate(Vector::Constant(1, 41));
    const double length = stretch(bare.problem, survey, far, -Vector::Ones(1), -far.gradient[0]);
    CHECK(length > 20);
    CHECK(length < 40);
  }

  TEST_CASE("conjugate gradients solve in as many steps as there are unknowns") {
    const Matrix a = correlated(5);
    const Vector x = Vector::LinSpaced(5, -1, 2), b = a * x;
    ConjugateGradients search(
        b, [&](const Vector& r) { return Vector(r.cwiseQuotient(a.diagonal())); });
    for (int step = 0; step < 5; ++step) {
      CHECK(search.gain() < b.dot(x));
      search.advance([&](const Vector& v) { return Vector(a * v); });
    }
    CHECK((search.solution() - x).norm() < 1e-8);
    CHECK(search.gain() == Approx(b.dot(x)));
  }

  TEST_CASE("a dense step solves the ridge's equations, and a singular Hessian is flat") {
    Options options;
    options.alpha = 0.02;
    options.penalty_weights = {1, 0, 3};
    const Bare bare(3, options), plain(3);
    const Point point{Vector::Ones(4), Vector::LinSpaced(4, -1, 2)};
    const Vector ridge = to_vector({0, 2, 0, 6});
    const Step step = DenseQuadratic(bare.problem, correlated(4), false, 1).step(point);
    const Vector left = correlated(4) * step.direction + point.gradient +
                        ridge.cwiseProduct(point.coef + step.direction);
    CHECK(left.norm() < 1e-10);
    CHECK_FALSE(step.flat);
    CHECK(DenseQuadratic(plain.problem, Matrix::Ones(4, 4), false, 1).step(point).flat);
    CHECK_FALSE(DenseQuadratic(plain.problem, Matrix::Ones(4, 4), true, 1).trusted());
  }

  TEST_CASE("a penalty's value follows its weights, deviations and groups") {
    Options options;
    options.l1_ratio = 0.25;
    options.penalty_weights = {2, 2, 0, 1};
    options.penalty_groups = {7, 7, 1, 2};
    const Penalty penalty = make_penalty(options, 10, to_vector({3, 4, 5, 0.5}), 4, 1);
    const double norms = 2 * std::sqrt(2.0) * 5 + 1, squares = 2 * 9 + 2 * 16 + 1;
    CHECK(penalty.value(to_vector({9, 1, -1, 9, 2})) ==
          Approx(10 * (0.25 * norms + 0.75 * squares / 2)));
    CHECK(penalty.shrunk(5) == Fixed{false, true, true, false, true});
  }

  TEST_CASE("a factor that leaves columns out later equals one made without them") {
    Context context(1);
    Fixed held(8);
    Cholesky factor(correlated(8), held, context);
    const Vector rhs = Vector::LinSpaced(8, -1, 2);
    for (const Index j : {3, 0, 7}) {
      held[j] = true;
      factor.leave_out(j);
      CHECK(factor.solve(rhs).isApprox(Cholesky(correlated(8), held, context).solve(rhs), 1e-10));
    }
  }

  TEST_CASE("no move improves on the minimum with kinks") {
    Kinks kinks;
    kinks.thresholds = to_vector({0, 1.5, 40, 0, 0, 0, 0.5, 0});
    kinks.lower = Vector::Constant(8, -kInfinity);
    kinks.upper = -kinks.lower;
    kinks.lower[6] = 0.25;
    kinks.upper[7] = -0.1;
    kinks.groups.push_back({{3, 4, 5}, to_vector({1, 2, 0.5})});
    const Matrix hessian = correlated(8);
    const Vector gradient = to_vector({1, -9, 3, 20, -30, 8, 50, -70}),
                 from = kinks.clamped(Vector::Zero(8));
    Context context(1);
    const Vector best = minimise_with_kinks(hessian, gradient, from, kinks, Fixed(8), context);
    const auto objective = [&](const Vector& x) {
      return (x - from).dot(gradient + 0.5 * hessian * (x - from)) + kinks.value(x);
    };
    CHECK(best[2] == 0.0);
    CHECK(best[6] == 0.25);
    CHECK(best[7] == -0.1);
    for (Index j = 0; j < 8; ++j)
      for (const double move : {-1e-5, 1e-5})
        CHECK(objective(kinks.clamped(best + move * Vector::Unit(8, j))) >= objective(best));
  }

  TEST_CASE("the cone holds every direction that lowers no margin") {
    Context context(1);
    const Subspace all{Matrix::Identity(3, 3), {0, 1, 2}};
    // The first two rows forbid x₀ ≠ x₁. Then the others can rise together.
    const SparseBuffer some = rows_of({{1, -1, 0}, {-2, 2, 0}, {1, 0, 0}, {-5, 0, 1e-9}});
    const Cone cone = find_cone(some.block(4), all, context);
    REQUIRE(cone.span.pivots.size() == 2);
    CHECK(cone.direction[0] == Approx(cone.direction[1]));
    CHECK(cone.margins.head(2).isZero(0.0));
    CHECK(cone.margins.tail(2).minCoeff() == Approx(1));

    const SparseBuffer none = rows_of({{1, 0, 0}, {0, 1e15, 0}, {0, 0, 1}, {-1, -1, -1}});
    CHECK(find_cone(none.block(4), all, context).span.pivots.empty());
  }

  TEST_CASE("merged draws keep the highest priorities") {
    Drawn first, second;
    first.most = second.most = 2;
    first.tickets = {{0, 1, 5}, {1, 1, 2}};
    second.tickets = {{2, 1, 3}, {3, 1, 9}};
    (first += second).thin();
    REQUIRE(first.tickets.size() == 2);
    CHECK(first.tickets[0].row == 0);
    CHECK(first.tickets[1].row == 3);
    CHECK(first.threshold == 3);
  }
}

} // namespace slsfast::detail
