#include "solve/algebra/cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace slsfast::detail {
namespace {

// Columns are eliminated in panels, then strips, then one by one. Threads share out runs of rows.
constexpr Index kPanel = 96, kStrip = 16, kRunOfRows = 192;
/// The rounding error of an entry that was multiplied in float32, against a diagonal of 1.
constexpr double kSingleError = 1e-7;
/// A column that has to be scaled up by more has squares near the smallest float32.
constexpr double kLargestSingleScale = 1e10;

} // namespace

Cholesky::Cholesky(Matrix matrix, const Fixed& fixed, Context& context, double rounding,
                   const Vector& noise)
    : context_(&context), lower_(std::move(matrix)), scale_(lower_.rows()) {
  const Index n = lower_.rows();
  for (Index j = 0; j < n; ++j)
    scale_[j] = !fixed[j] && lower_(j, j) > 1e-300 ? 1.0 / std::sqrt(lower_(j, j)) : 0.0;
  for_columns(lower_, context, [&](Index first, Index count) {
    for (Index j = first; j < first + count; ++j)
      lower_.col(j).tail(n - j).array() *= scale_.tail(n - j).array() * scale_[j];
  });

  Vector error = Vector::Constant(n, rounding);
  if (noise.size() > 0) error += noise.cwiseProduct(scale_.cwiseAbs2());
  double largest_error = 0.0; // among the columns kept so far

  // Take what columns [from, first) explain out of columns [first, first + count).
  const auto eliminate = [&](Index first, Index count, Index from) {
    if (from == first) return;
    const Index rows = n - first;
    const bool little = rows * count * (first - from) < 2000000;
    context.for_runs(rows, little ? rows : kRunOfRows, [&](Index top, Index height) {
      context.kernels().subtract_product(height, count, first - from, &lower_(first + top, from),
                                         &lower_(first, from), &lower_(first + top, first), n);
    });
  };
  for (Index j = 0; j < n; ++j) {
    if (j % kPanel == 0) eliminate(j, std::min(kPanel, n - j), 0);
    if (j % kStrip == 0) eliminate(j, std::min(kStrip, n - j), j / kPanel * kPanel);
    eliminate(j, 1, j / kStrip * kStrip);
    if (fixed[j] || is_dependent(j, error, largest_error)) {
      if (!fixed[j]) dropped_.push_back(j);
      lower_.row(j).head(j).setZero();
      lower_.col(j).tail(n - j).setZero();
      lower_(j, j) = 1.0;
      scale_[j] = 0.0;
    } else {
      lower_.col(j).tail(n - j) *= 1.0 / std::sqrt(lower_(j, j));
      largest_error = std::max(largest_error, error[j]);
    }
  }
}

/// The pivot is 1 − R² of column j on the earlier ones. If a are that regression's coefficients,
/// rounding moves it by about errorⱼ + Σ aₖ²·errorₖ, and less than that cannot be told from 0.
bool Cholesky::is_dependent(Index j, const Vector& error, double largest_error) const {
  const double pivot = lower_(j, j);
  if (!(pivot > error[j])) return true;
  if (pivot > 1e-6 + 100 * largest_error) return false;
  context_->poll();
  Vector a = lower_.row(j).head(j).transpose();
  for (Index k = j - 1; k >= 0; --k)
    a[k] = (a[k] - lower_.col(k).segment(k + 1, j - k - 1).dot(a.tail(j - k - 1))) / lower_(k, k);
  return pivot <= error[j] + a.cwiseAbs2().dot(error.head(j));
}

void Cholesky::solve_scaled(Vector& x) const {
  lower_.triangularView<Eigen::Lower>().solveInPlace(x);
  lower_.triangularView<Eigen::Lower>().transpose().solveInPlace(x);
  context_->poll();
}

Vector Cholesky::solve(const Vector& rhs) const {
  Vector x = scale_.cwiseProduct(rhs);
  solve_scaled(x);
  return scale_.cwiseProduct(x);
}

// Givens rotations fold what the column explained back into the later ones.
void Cholesky::leave_out(Index column) {
  const Index n = lower_.rows();
  Vector rest = lower_.col(column);
  lower_.row(column).head(column).setZero();
  lower_.col(column).tail(n - column).setZero();
  lower_(column, column) = 1.0;
  scale_[column] = 0.0;
  smallest_eigenvalue_.reset();
  for (Index j = column + 1; j < n; ++j) {
    if (rest[j] == 0.0) continue;
    double* const entries = &lower_(0, j);
    const double length = std::hypot(entries[j], rest[j]);
    const double cosine = entries[j] / length, sine = rest[j] / length;
    for (Index i = j; i < n; ++i) {
      const double entry = entries[i];
      entries[i] = cosine * entry + sine * rest[i];
      rest[i] = cosine * rest[i] - sine * entry;
    }
  }
}

// R solves R·Lᵀ = diag(scale), each of its rows by itself.
Matrix Cholesky::inverse_root() const {
  const Index n = lower_.rows();
  Matrix root = materialise(Matrix::Zero(n, n), *context_);
  root.diagonal() = scale_;
  context_->for_runs(n, kRunOfRows, [&](Index top, Index height) {
    const auto eliminate = [&](Index first, Index count, Index from) {
      if (from < first)
        context_->kernels().subtract_product(height, std::min(count, n - first), first - from,
                                             &root(top, from), &lower_(first, from),
                                             &root(top, first), n);
    };
    for (Index j = top; j < n; ++j) {
      if (j % kPanel == 0) context_->poll();
      if (j % kPanel == 0) eliminate(j, kPanel, top);
      if (j % kStrip == 0) eliminate(j, kStrip, j / kPanel * kPanel);
      eliminate(j, 1, j / kStrip * kStrip);
      root.col(j).segment(top, height) /= lower_(j, j);
    }
  });
  return root;
}

double Cholesky::smallest_eigenvalue() const {
  if (smallest_eigenvalue_) return *smallest_eigenvalue_;
  Vector x(scale_.size());
  for (Index j = 0; j < x.size(); ++j) x[j] = scale_[j] > 0.0 ? std::cos(1.0 + 2.4 * j * j) : 0.0;
  for (int iteration = 0; iteration < 3; ++iteration) { // inverse iteration
    x.normalize();
    solve_scaled(x);
  }
  return smallest_eigenvalue_.emplace(std::min(1.0, 1.0 / x.norm()));
}

bool Cholesky::suits_single() const {
  const bool underflows = scale_.size() > 0 && scale_.maxCoeff() > kLargestSingleScale;
  return dropped_.empty() && !underflows &&
         smallest_eigenvalue() > kSingleError * (100 + static_cast<double>(scale_.size()));
}

} // namespace slsfast::detail
