#include "solve/paper/stein.hpp"

#include <cmath>

#include "solve/algebra/root.hpp"

namespace slsfast::detail {
namespace {

/// Beyond this many times the first guess, so few rows have any curvature that a root is noise.
constexpr double kLargestScale = 1e3;
/// A step of Halley's from a sample's root leaves about its cube, which is far below SLS's own
/// error.
constexpr double kPilotStep = 0.01;

struct Moments {
  /// Σ w·tʲ·(the mean's k-th derivative)
  double operator()(int k, int j) const { return sums[3 * k + j]; }

  /// Follow a small move of the intercept by Taylor's formula, in place of another reduction.
  void move_intercept(double step) {
    for (int at = 0; at < 9; ++at)
      sums[at] += step * (sums[at + 3] + (at < 6 ? 0.5 * step * sums[at + 6] : 0.0));
  }

  std::vector<double> sums;
};

/// Move the intercept to where Σ w·μ = mean.
std::optional<Moments> match_mean(const Table& scores, double mean, double& intercept, double scale,
                                  bool piloted) {
  const FamilyTraits& traits = scores.family().traits();
  RootSearch search(intercept, traits.log_link || traits.linear ? kInfinity : 4.0);
  for (int iteration = 0; iteration < 100; ++iteration) {
    Moments m{score_moments(scores, search.at(), scale)};
    const Jet total{m(0, 0), m(1, 0), m(2, 0)};
    const Jet excess =
        traits.log_link ? total.log_over(mean) : Jet{total.value - mean, total.first, total.second};
    const double step = search.advance(excess);
    intercept = search.at();
    const double small = piloted && iteration == 0 ? kPilotStep : 1e-4;
    if (std::abs(step) > small + 1e-12 * std::abs(intercept)) continue;
    m.move_intercept(step);
    return m;
  }
  return std::nullopt;
}

} // namespace

std::vector<double> score_moments(const Table& scores, double intercept, double scale) {
  return scores.run({{Job::moments, {intercept, scale}, {}, {0.0, 1.0}}})[0].totals;
}

SteinRoot solve_stein(const Table& scores, const SteinEquation& equation, Root method,
                      int max_iter) {
  SteinRoot root;
  RootSearch search(equation.scale_guess, equation.scale_guess, 0.0);
  double b = equation.mean ? equation.intercept_guess : 0.0, highest = 0.0;
  for (int iteration = 0; iteration < max_iter && !root.converged; ++iteration) {
    const double c = search.at();
    const bool piloted = equation.piloted && iteration == 0 && method == Root::halley;
    const std::optional<Moments> found = equation.mean
                                             ? match_mean(scores, *equation.mean, b, c, piloted)
                                             : Moments{score_moments(scores, b, c)};
    root.iterates.push_back({b, c});
    root.exists = found && c < kLargestScale * equation.scale_guess;
    if (!root.exists) return root;

    // The intercept is a function of c, so η moves by u = t + b′ as c does.
    const Moments& m = *found;
    const double b1 = equation.mean ? -m(1, 1) / m(1, 0) : 0.0;
    const auto times_u2 = [&](int k) { return m(k, 2) + b1 * (2.0 * m(k, 1) + b1 * m(k, 0)); };
    const double b2 = equation.mean ? -times_u2(2) / m(1, 0) : 0.0;
    const double first = m(2, 1) + b1 * m(2, 0), second = times_u2(3) + b2 * m(2, 0);
    Jet f{c * m(1, 0), m(1, 0) + c * first, 2.0 * first + c * second};
    // Past its peak it can rise again, but only by parking a group of tied rows on the slope.
    highest = std::max(highest, f.value);
    root.exists = highest >= equation.slope || !(f.value < 0.9 * highest && f.first < 0.0);
    if (!root.exists) return root;
    if (scores.family().traits().log_link)
      f = f.log_over(equation.slope);
    else
      f.value -= equation.slope;
    if (method == Root::newton) f.second = 0.0;

    const double step = search.advance(f);
    if (std::isfinite(b1 + b2)) b += step * (b1 + 0.5 * step * b2);
    const double bend = std::max(1.0 / c, std::abs(f.second / f.first));
    root.converged = std::abs(step) <= 1e-7 * c || (piloted && std::abs(step) * bend <= kPilotStep);
  }
  root.iterates.push_back({b, search.at()});
  return root;
}

} // namespace slsfast::detail
