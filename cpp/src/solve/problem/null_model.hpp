// The model with only an intercept and the offset. Its requests do not read X, so where passes are
// dear they ride along on others.
#pragma once

#include "solve/algebra/root.hpp"
#include "solve/problem/totals.hpp"

namespace slsfast::detail {

/// The η at which the family's mean has this value, as nearly as it can.
double link(const Family& family, double mean);

class NullModel {
public:
  NullModel(const Family& family, const Totals& totals, bool fit_intercept);

  bool pending() const { return pending_; }
  Request request() const { return {Job::null_loss, {search_.at()}}; }
  void tell(const Sums& sums);

  Vector intercepts;
  double loss = kInfinity, curvature = 0.0;

private:
  RootSearch search_{0.0, 4.0};
  bool fit_intercept_, restricted_, pending_;
  int steps_ = 0;
};

} // namespace slsfast::detail
