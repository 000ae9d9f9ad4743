// One thread's share of a pass that sums the normal equations of the slopes and all the effects.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "pass/worker.hpp"
#include "solve/absorbed/groups.hpp"

namespace slsfast::detail {

/// Given a block's η without the offset, writes its unweighted terms. The matrix takes `curvature`.
using RowTerms = std::function<void(const Block&, double* eta, const LossTerms&)>;

// The rows of a table of sums by level: its gradient, its curvature, and its rows' Σ w·x.
constexpr Index kLevelGradient = 0, kLevelCurvature = 1, kLevelColumns = 2;

class LevelWorker {
public:
  /// `coef` is laid out as joint_system.hpp says. `by_level` is cleared, and gets a column a level.
  LevelWorker(const Workplace& place, const Factors& factors, const Vector& coef, Matrix& by_level);

  /// The groups are given the rows' curvatures.
  void add(const Block& block, const RowTerms& fill, Groups& groups);
  /// Add the sums that are not by level to these. `triangle` is as for Gram::flush.
  void finish(LossSums& sums, Vector& gradient, double* triangle);

private:
  template <class Width> void multiply(Index rows, Width cols, double* eta);
  template <class Width> void add_to_slopes(Index rows, Width cols, const LossTerms& terms);
  template <class Width> void add_to_levels(const Block& block, Width cols, const LossTerms& terms);
  void prefetch_after(const Block& block) const;

  Workplace place_;
  const Factors& factors_;
  std::vector<double> slopes_;
  const double* effects_;
  Matrix& by_level_;
  std::vector<double> values_, x_;
  std::vector<std::int32_t> all_, picked_;

  LossSums sums_{};
  std::vector<double> gradient_;
  // A few columns would fill little of the kernels' vectors, so their XᵀWX is summed here.
  Matrix narrow_gram_;
  std::unique_ptr<Gram> wide_gram_;
};

} // namespace slsfast::detail
