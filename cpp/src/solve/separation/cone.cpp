#include "solve/separation/cone.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solve/algebra/cholesky.hpp"

namespace slsfast::detail {
namespace {

/// The relative error of a Gram matrix's entries, summed over many rows.
constexpr double kGramError = 1e-13;
/// Newton's method on a piecewise quadratic usually ends within ten steps.
constexpr int kMostHingeSteps = 200;
/// A smaller residual may be only the error of the search.
constexpr double kLeastResidual = 1e-3;

Index rows_of(const SparseBuffer& rows) { return static_cast<Index>(rows.starts.size()) - 1; }

/// The rows times a basis, with sums that cancel left out.
SparseBuffer times_basis(const SparseBlock& rows, const Matrix& basis, Context& context) {
  SparseBuffer sparse_basis, product;
  sparse_basis.clear();
  for (Index j = 0; j < basis.rows(); ++j, sparse_basis.end_row())
    for (Index k = 0; k < basis.cols(); ++k) sparse_basis.put(k, basis(j, k));
  Vector sums = Vector::Zero(basis.cols()), sizes = sums;
  std::vector<Index> touched;
  product.clear();
  for (Index i = 0; i < rows.rows; ++i, product.end_row()) {
    if (i % 256 == 0) context.poll();
    for (Index at = rows.starts[i]; at < rows.starts[i + 1]; ++at) {
      const Index j = rows.columns[at];
      for (Index b = sparse_basis.starts[j]; b < sparse_basis.starts[j + 1]; ++b) {
        const Index k = sparse_basis.columns[b];
        const double term = rows.values[at] * sparse_basis.values[b];
        if (sizes[k] == 0.0) touched.push_back(k);
        sums[k] += term;
        sizes[k] += std::abs(term);
      }
    }
    std::sort(touched.begin(), touched.end());
    for (const Index k : touched) {
      if (!cancels(sums[k], sizes[k])) product.put(k, sums[k]);
      sums[k] = sizes[k] = 0.0;
    }
    touched.clear();
  }
  return product;
}

/// Scale each column to a geometric mean of 1, which no outlier moves far, and then each row to
/// length 1. Returns the columns' factors.
Vector equilibrate(SparseBuffer& rows, Index cols) {
  Eigen::ArrayXd logs = Eigen::ArrayXd::Zero(cols), counts = logs;
  for (std::size_t at = 0; at < rows.values.size(); ++at) {
    logs[rows.columns[at]] += std::ilogb(rows.values[at]);
    counts[rows.columns[at]] += 1;
  }
  const Vector factors = (-std::log(2.0) * logs / counts.max(1.0)).exp();
  for (Index i = 0; i < rows_of(rows); ++i) {
    const Index first = rows.starts[i], count = rows.starts[i + 1] - first;
    for (Index at = first; at < first + count; ++at) rows.values[at] *= factors[rows.columns[at]];
    Eigen::Map<Vector>(rows.values.data() + first, count).normalize();
  }
  return factors;
}

Vector times(const SparseBuffer& rows, const Vector& x) {
  Vector product = Vector::Zero(rows_of(rows));
  for (Index i = 0; i < product.size(); ++i)
    for (Index at = rows.starts[i]; at < rows.starts[i + 1]; ++at)
      product[i] += rows.values[at] * x[rows.columns[at]];
  return product;
}

/// The Gram matrix of the rows whose residual is above `least`, and those rows times their
/// residuals.
Matrix gram_of(const SparseBuffer& rows, const Vector& residuals, double least, Vector& pull,
               Context& context) {
  Matrix gram = Matrix::Zero(pull.size(), pull.size());
  pull.setZero();
  for (Index i = 0; i < residuals.size(); ++i) {
    if (i % 256 == 0) context.poll();
    if (!(residuals[i] > least)) continue;
    for (Index a = rows.starts[i]; a < rows.starts[i + 1]; ++a) {
      double* column = &gram(0, rows.columns[a]);
      pull[rows.columns[a]] += residuals[i] * rows.values[a];
      for (Index b = rows.starts[i]; b <= a; ++b)
        column[rows.columns[b]] += rows.values[a] * rows.values[b];
    }
  }
  return symmetric(gram.data(), gram.rows(), context);
}

/// Minimises Σ max(0, 1 − margin)², and returns 1 − margin. A row of zeros has the residual 0.
Vector minimise_hinge(const SparseBuffer& rows, Vector& x, Context& context) {
  Vector residuals(rows_of(rows)), pull(x.size());
  for (Index i = 0; i < residuals.size(); ++i) residuals[i] = rows.starts[i + 1] > rows.starts[i];
  for (int iteration = 0; iteration < kMostHingeSteps && residuals.maxCoeff() > 0.5; ++iteration) {
    Matrix gram = gram_of(rows, residuals, 0.0, pull, context);
    const Vector step = Cholesky(std::move(gram), Fixed(x.size()), context, kGramError).solve(pull);
    if (!(step.dot(pull) > 1e-14)) break;
    // The loss is convex along the step, so bisection on its slope finds the minimum.
    const Vector moves = times(rows, step);
    const auto falls = [&](double length) {
      return moves.dot((residuals - length * moves).cwiseMax(0.0)) > 0.0;
    };
    double low = 0.0, high = 1.0;
    while (high < 1e6 && falls(high * (1 + 1e-9))) low = std::exchange(high, 2 * high);
    if (low == 0.0 && falls(1 - 1e-9)) low = 1.0;
    for (int halving = 0; halving < 30 && low < high; ++halving)
      (falls(0.5 * (low + high)) ? low : high) = 0.5 * (low + high);
    x += high * step;
    residuals -= high * moves;
  }
  return residuals;
}

/// `inner` is in the coordinates of `outer`.
Subspace compose(const Subspace& outer, const Subspace& inner) {
  Subspace both{Matrix::Zero(outer.basis.rows(), inner.basis.cols()), {}};
  for (Index k = 0; k < inner.basis.cols(); ++k) {
    Vector sizes = Vector::Zero(outer.basis.rows());
    for (Index l = 0; l < inner.basis.rows(); ++l) {
      if (inner.basis(l, k) == 0.0) continue;
      both.basis.col(k) += inner.basis(l, k) * outer.basis.col(l);
      sizes += (inner.basis(l, k) * outer.basis.col(l)).cwiseAbs();
    }
    for (Index j = 0; j < sizes.size(); ++j)
      if (cancels(both.basis(j, k), sizes[j])) both.basis(j, k) = 0.0;
    both.pivots.push_back(outer.pivots[inner.pivots[k]]);
  }
  return both;
}

} // namespace

Subspace null_space(const Matrix& gram, const Fixed& fixed, Context& context) {
  const Cholesky factor(materialise(gram, context), fixed, context, kGramError);
  Subspace space{Matrix::Zero(gram.rows(), static_cast<Index>(factor.dropped().size())),
                 factor.dropped()};
  const Vector sizes = gram.diagonal().cwiseSqrt();
  for (Index k = 0; k < space.basis.cols(); ++k) {
    const Index j = space.pivots[k];
    if (sizes[j] > 0.0) { // less its regression on the others, without the entries that are noise
      const double noise = std::clamp(kGramError / factor.smallest_eigenvalue(), 1e-9, 1e-4);
      const Vector fitted = factor.solve(gram.col(j));
      space.basis.col(k) =
          (fitted.cwiseAbs().cwiseProduct(sizes).array() > noise * sizes[j]).select(-fitted, 0.0);
    }
    space.basis(j, k) = 1.0;
  }
  return space;
}

Cone find_cone(const SparseBlock& constraints, Subspace within, Context& context) {
  while (!within.pivots.empty() && constraints.rows > 0) {
    const Index size = within.basis.cols();
    const SparseBuffer raw = times_basis(constraints, within.basis, context);
    SparseBuffer rows = raw;
    const Vector factors = equilibrate(rows, size);
    Vector x = Vector::Zero(size), unused(size);
    const Vector residuals = minimise_hinge(rows, x, context);
    within.basis *= factors.asDiagonal();
    if (residuals.maxCoeff() > 0.5) {
      const Matrix still = gram_of(rows, residuals, kLeastResidual, unused, context);
      within = compose(within, null_space(still, Fixed(size), context));
      continue;
    }
    Vector margins = times(raw, factors.cwiseProduct(x));
    const double least = (margins.array() > 0.0).select(margins, kInfinity).minCoeff();
    if (least == kInfinity) break;
    Vector direction = within.basis * (x / least);
    return {std::move(within), std::move(direction), margins / least};
  }
  return {};
}

} // namespace slsfast::detail
