// A sparse Cholesky factor of the Schur complement S that groups.hpp describes.
//
// Where levels are weakly connected, conjugate gradients are slow, but S and its factor are sparse.
// Where they are well connected it is the other way round. So the factor is bought only once the
// sweeps have cost about as much as it would.
#pragma once

#include <memory>

#include "solve/absorbed/groups.hpp"

namespace slsfast::detail {

class SchurFactor {
public:
  SchurFactor(const Groups& groups, Context& context);
  ~SchurFactor();

  /// Factor S + diag(ridge) at the groups' present curvatures, if that costs no more than about
  /// this many sweeps and fits in memory. Returns whether it did.
  bool try_to_factor(const Vector& inverse_d, const Vector& ridge, double sweeps);
  void discard();
  bool ready() const { return factored_ != nullptr; }
  Vector solve(const Vector& rhs) const;

private:
  struct Factored;

  const Groups& groups_;
  Context& context_;
  double price_ = 0.0; ///< In sweeps, as far as it is known.
  std::unique_ptr<Factored> factored_;
};

} // namespace slsfast::detail
