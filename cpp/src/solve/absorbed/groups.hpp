// The kept rows, grouped by their level of the largest factor.
//
// Write D₁ for that factor's dummies, D for those of the other factors, and W for the rows'
// curvatures. D₁ᵀWD₁ is a diagonal matrix d, so the largest factor can be eliminated exactly. That
// leaves the Schur complement S = DᵀWD − DᵀWD₁·d⁻¹·D₁ᵀWD, which each group adds to by itself.
#pragma once

#include <cstdint>
#include <vector>

#include "memory.hpp"
#include "pass/context.hpp"
#include "solve/absorbed/factors.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

/// XᵀW times dummies, with one column a level.
using Cross = Eigen::Ref<const Matrix>;

class Groups {
public:
  /// Rows with no weight are left out.
  Groups(const Factors& factors, const std::vector<double>& weights, Context& context);

  /// Take the curvatures of the table's rows from `first` on. Threads may do so at the same time.
  void set_curvatures(Index first, Index rows, const double* curvatures);

  /// The rows' part of a product with the Schur complement, where v is the slopes and then the
  /// other factors' effects. `cross` is XᵀWD₁, and has no rows if there are no slopes. With u =
  /// D₁ᵀW·(X, D)·v, this sets t to d⁻¹·u, and returns −XᵀWD₁·t and then DᵀW·(D·v − D₁·t).
  Vector sweep(const Vector& v, const Cross& cross, const Vector& inverse_d, Vector& t) const;
  /// (X, D)ᵀWD₁·t
  Vector spread(const double* t, const Cross& cross) const;
  // The same two with no slopes, for a pair of vectors whose entries alternate. Reading the rows
  // is most of a sweep's work, so the second vector comes almost free.
  Vector sweep_pair(const Vector& v, const Vector& inverse_d, Vector& t) const;
  Vector spread_pair(const double* t) const;
  Vector schur_diagonal(const Vector& inverse_d) const;

  Index count() const { return static_cast<Index>(starts_.size()) - 1; }
  /// The other factors, and their levels.
  Index width() const { return width_; }
  Index other_levels() const { return other_levels_; }
  /// The codes that a sweep reads, which measures its cost.
  Index size() const { return static_cast<Index>(codes_.size()); }

  /// A group's rows are those from its start to the next group's.
  Index start(Index group) const { return starts_[group]; }
  /// A row's level of each other factor, numbered through all those factors.
  const std::int32_t* codes(Index row) const { return codes_.data() + row * width_; }
  double curvature(Index row) const { return curvatures_[row]; }

private:
  /// The total of the `size` sums that `add(first group, end group, sums)` adds to in each thread.
  template <class Add> Vector sum_over_groups(Index size, Add add) const;
  template <class Lanes>
  void sweep_rows(Index first, Index end, Lanes lanes, const double* v, const double* inverse_d,
                  double* t, double* sums) const;
  template <class Lanes>
  void spread_rows(Index first, Index end, Lanes lanes, const double* t, double* sums) const;

  Context& context_;
  Index width_, other_levels_;
  std::vector<std::int32_t> starts_;
  Unset<std::int32_t> codes_;
  Unset<std::int32_t> places_; ///< Where each row of the table is here, or −1.
  Unset<double> curvatures_;
};

/// Threads worth using for a pass over `rows` rows in which each one fills `levels` sums of its
/// own.
int threads_for(Index rows, Index levels, const Context& context);

} // namespace slsfast::detail
