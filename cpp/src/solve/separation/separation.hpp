// Whether there is a finite optimum, and which coefficients have none.
//
// A separating direction cannot move a row that is far from its limit, so it lies in the null space
// of those rows, which is usually empty. If it is not, the few rows that it does move are copied,
// and the cone of separating directions is found on them exactly.
#pragma once

#include "pass/table.hpp"
#include "solve/problem/problem.hpp"
#include "solve/separation/cone.hpp"

namespace slsfast::detail {

class Separation {
public:
  explicit Separation(Problem& problem);

  /// Note a hint of separation, and say whether to act on it. The waits grow, as a look may cost a
  /// pass.
  bool is_due();
  /// Look for separation that is not yet known, and fix one coefficient for each direction found.
  /// A `sample` saves the first pass.
  void examine(const Vector& coef, const Table* sample);
  /// Coefficients at which the separated rows have no loss to speak of, unless these are such.
  std::optional<Vector> leap(const Vector& coef);
  /// The columns that have no finite optimum; −1 is the intercept.
  std::vector<Index> columns() const;

private:
  /// Margins as rows over the coefficients, and how far each is from vanishing when they are all 0.
  struct Constraints {
    SparseBuffer rows;
    std::vector<double> shortfalls;
  };

  Fixed unable_to_separate() const;
  /// The directions that move no row that is far from its limit.
  Subspace still_directions(const Vector& coef, const Table* sample);
  /// Add the margins of the rows that `direction` raises by less than `ceiling`. Returns whether
  /// there were any, and clears `complete` if there were too many to copy.
  bool collect(const Vector& direction, double ceiling, Constraints& constraints, bool& complete);
  void add_margins(const Rows& rows, Constraints& constraints);
  double saturating_eta(int side, double y);

  Problem& problem_;
  bool possible_, fresh_ = false;
  int hints_ = 0, next_look_ = 1, leaps_ = 0;
  std::vector<Index> searched_; ///< The pivots of the last null space whose cone was found.
  Constraints constraints_;
  Cone cone_;
};

} // namespace slsfast::detail
