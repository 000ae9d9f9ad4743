// The kept rows, grouped by their level of the largest factor.
//
// Write D₁ for that factor's dummies, D for those of the other factors, and W for the rows'
// curvatures. D₁ᵀWD₁ is a diagonal matrix d, so the largest factor can be eliminated exactly. That
// leaves the Schur complement S = DᵀWD − DᵀWD₁·d⁻¹·D₁ᵀWD, which each group adds to by itself.
#pragma once

#include <cstdint>
#include <vector>

#include "pass/context.hpp"
#include "solve/absorbed/factors.hpp"
#include "solve/algebra/vectors.hpp"

namespace slsfast::detail {

class Groups {
public:
  /// Rows with no weight are left out.
  Groups(const Factors& factors, const std::vector<double>& weights, Context& context);

  /// Take the curvatures of the table's rows from `first` on. Threads may do so at the same time.
  void set_curvatures(Index first, Index rows, const double* curvatures);

  /// Replace `t` by d⁻¹·(t + D₁ᵀWD·v), and return DᵀW·(D·v − D₁·t). From t = 0 that is S·v.
  Vector sweep(const double* v, const Vector& inverse_d, Vector& t) const;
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
  /// The sum over threads of `add(first group, end group, sums)`, with one sum for each other
  /// level.
  template <class Add> Vector sum_over_groups(Add add) const;

  Context& context_;
  Index width_, other_levels_;
  std::vector<std::int32_t> starts_, codes_;
  std::vector<std::int32_t> places_; ///< Where each row of the table is here, or −1.
  std::vector<double> curvatures_;
};

/// Threads worth using for a pass over `rows` rows in which each one fills `levels` sums of its
/// own.
int threads_for(Index rows, Index levels, const Context& context);

} // namespace slsfast::detail
