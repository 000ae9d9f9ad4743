// The solvers' entry points, on any Data. The public API and the binding both call these.
#pragma once

#include <functional>
#include <vector>

#include "pass/table.hpp"
#include "slsfast/fit.hpp"

namespace slsfast::detail {

/// Refuse values out of range, and options that the method or the family cannot honour.
void check_options(const Options& options, const Data& data);

Result fit(const Data& data, const Options& options);

/// The model's distance to the optimum in standard errors, in one pass.
double check(const Data& data, const Coefficients& model, const Options& options);

/// The table's family is the model's.
Result convert(const Table& table, const Coefficients& model, const Family& target,
               const Options& options);

/// `out` has room for one value for each row and intercept.
void predict(const Table& table, const Coefficients& model, Prediction kind, double* out);

struct PathPlan {
  std::vector<double> alphas; ///< Decreasing; if empty, a geometric grid from the null model's.
  int n_alphas = 100;
  double min_ratio = 1e-3;
  int folds = 0;
  /// How often each row counts in a fold's training set, or in the set that it holds out.
  std::function<std::vector<double>(int fold, bool held_out)> rows = {};
};

struct Path {
  std::vector<double> alphas;
  std::vector<Result> fits;
  /// For each fold and alpha, the weighted mean deviance of the fold's rows.
  std::vector<std::vector<double>> held_out;
  int unconverged_in_folds = 0;
};

/// `done` counts the fits as they finish, for the caller's progress callback to read.
Path path(const Table& table, const Options& options, const PathPlan& plan, int& done);

} // namespace slsfast::detail
