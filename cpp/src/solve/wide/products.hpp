// Products with a wide matrix H = XᵀWX, whose coefficients are split into a head and a tail. The
// tail's image on the head decides how the head responds, so a product comes in two halves.
#pragma once

#include <memory>

#include "solve/problem/problem.hpp"

namespace slsfast::detail {

class Products {
public:
  virtual ~Products() = default;

  /// The head's share of H times a vector that is `values` at the indices `tail`, and else 0.
  virtual Vector to_head(const std::vector<Index>& tail, const Vector& values) = 0;
  /// The tail's share of H times the vector that was last given, with `head` as its head.
  virtual Vector to_tail(const std::vector<Index>& tail, const Vector& head) = 0;
};

/// Each half takes a pass, so this serves any data. `request` multiplies by H, but for its
/// direction. `head` has the head's indices among `size` coefficients.
std::unique_ptr<Products> products_by_passes(Problem& problem, Request request,
                                             std::vector<Index> head, Index size);

} // namespace slsfast::detail
