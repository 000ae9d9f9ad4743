#include "solve/penalty/penalty.hpp"

#include <cmath>
#include <map>
#include <numeric>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

/// The columns of each group that has more than one.
std::vector<std::vector<Index>> grouped_columns(const Options& options) {
  std::map<Index, std::vector<Index>> by_label;
  for (std::size_t j = 0; j < options.penalty_groups.size(); ++j)
    by_label[options.penalty_groups[j]].push_back(static_cast<Index>(j));
  std::vector<std::vector<Index>> groups;
  for (auto& [label, columns] : by_label)
    if (columns.size() > 1) groups.push_back(std::move(columns));
  return groups;
}

bool is_bounded(const Interval& range) {
  return range.lower > -kInfinity || range.upper < kInfinity;
}

/// One value a column, as one a coefficient.
Vector by_coefficient(const Vector& values, double for_intercept, Index blocks) {
  Vector block(values.size() + 1);
  block[0] = for_intercept;
  block.tail(values.size()) = values;
  return block.replicate(blocks, 1);
}

} // namespace

double Penalty::value(const Vector& coef) const {
  return kinks.value(coef) + (ridge.size() > 0 ? 0.5 * coef.dot(ridge_gradient(coef)) : 0.0);
}

Vector Penalty::ridge_gradient(const Vector& coef) const {
  Vector gradient = ridge.cwiseProduct(coef);
  Eigen::Map<Matrix> by_predictor(gradient.data(), side, coef.size() / side);
  if (classes > 0) by_predictor.colwise() -= Vector(by_predictor.rowwise().sum() / classes);
  return gradient;
}

Matrix Penalty::with_ridge(Matrix hessian, const std::vector<Index>& indices) const {
  if (ridge.size() == 0) return hessian;
  const Index size = hessian.rows(), stride = size / (ridge.size() / side);
  for (Index a = 0; a < size; ++a) {
    const double factor = ridge[indices.empty() ? a : indices[a]];
    hessian(a, a) += factor;
    for (Index b = a % stride; classes > 0 && b < size; b += stride)
      hessian(b, a) -= factor / classes;
  }
  return hessian;
}

Fixed Penalty::shrunk(Index size) const {
  Fixed shrunk(size);
  for (Index j = 0; j < size; ++j)
    shrunk[j] = (ridge.size() > 0 && ridge[j] > 0.0) || kinks.threshold(j) > 0.0;
  for (const Group& group : kinks.groups)
    for (const Index j : group.members) shrunk[j] = true;
  return shrunk;
}

Penalty Penalty::of_one_predictor(double for_kinks, double for_ridge) const {
  std::vector<Index> first(kinks.any() ? side : 0);
  std::iota(first.begin(), first.end(), 0);
  return {for_ridge * ridge.head(std::min(side, ridge.size())), kinks.on(first).times(for_kinks),
          side};
}

void check_penalty(const Options& options, Index cols) {
  const std::pair<const char*, std::size_t> lengths[] = {
      {"penalty_weights", options.penalty_weights.size()},
      {"penalty_groups", options.penalty_groups.size()},
      {"bounds", options.bounds.size()}};
  for (const auto& [name, length] : lengths)
    if (length > 0 && static_cast<Index>(length) != cols)
      refuse(name, " has ", length, " entries, but X has ", cols, " columns.");
  const std::vector<double>& weights = options.penalty_weights;
  for (std::size_t j = 0; j < weights.size(); ++j)
    if (!(weights[j] >= 0.0 && weights[j] < kInfinity))
      refuse("penalty_weights must be finite and not negative, but is ", weights[j], " for column ",
             j, ".");
  for (std::size_t j = 0; j < options.bounds.size(); ++j) {
    const auto [lower, upper] = options.bounds[j];
    if (!(lower <= upper && lower < kInfinity && upper > -kInfinity))
      refuse("The bounds of column ", j, " leave no value: they run from ", lower, " to ", upper,
             ".");
  }
  for (const std::vector<Index>& columns : grouped_columns(options)) {
    for (const Index j : columns) {
      if (!weights.empty() && weights[j] != weights[columns[0]])
        refuse("Columns ", columns[0], " and ", j,
               " are in one of the penalty_groups, so they must have the same penalty_weights.");
      if (!options.bounds.empty() && is_bounded(options.bounds[j]))
        refuse("Column ", j, " is in one of the penalty_groups, so it cannot have bounds.");
    }
  }
}

Penalty make_penalty(const Options& options, double strength, const Vector& deviations, Index cols,
                     Index blocks) {
  Penalty penalty;
  penalty.side = cols + 1;
  Kinks& kinks = penalty.kinks;
  if (std::any_of(options.bounds.begin(), options.bounds.end(), is_bounded)) {
    kinks.lower = Vector::Constant(cols + 1, -kInfinity);
    kinks.upper = -kinks.lower;
    for (Index j = 0; j < cols; ++j) {
      kinks.lower[j + 1] = options.bounds[j].lower;
      kinks.upper[j + 1] = options.bounds[j].upper;
    }
  }
  if (strength == 0.0) return penalty;

  // A constant column is held at 0 anyway, so any unit will do for it.
  Vector units = Vector::Ones(cols);
  if (deviations.size() > 0) units = (deviations.array() > 0.0).select(deviations, 1.0);
  Vector factors = strength * units;
  if (!options.penalty_weights.empty())
    factors.array() *= to_vector(options.penalty_weights).array();
  if (options.l1_ratio < 1.0)
    penalty.ridge =
        by_coefficient((1 - options.l1_ratio) * factors.cwiseProduct(units), 0.0, blocks);
  if (options.l1_ratio == 0.0) return penalty;

  factors *= options.l1_ratio;
  for (const std::vector<Index>& columns : grouped_columns(options)) {
    if (factors[columns[0]] == 0.0) continue;
    Group& group = kinks.groups.emplace_back();
    group.scales = std::sqrt(static_cast<double>(columns.size())) * factors(columns);
    for (const Index j : columns) group.members.push_back(j + 1);
    factors(columns).setZero();
  }
  kinks.thresholds = by_coefficient(factors, 0.0, blocks);
  return penalty;
}

} // namespace slsfast::detail
