// A basis of piecewise polynomials in one number: splines, and plain polynomials as one piece.
#pragma once

#include <cstdint>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

/// On a piece, each function is Σ aⱼ·uʲ·vᵈ⁻ʲ, with u = (x − origin)·scale. Between two knots
/// v = (end − x)·scale, which is Bernstein's form: a B-spline's aⱼ are then never negative, so it
/// loses no digits near a knot, and is exactly 0 where it should be. A piece whose `end` is not
/// finite has v = 1, which is the power form.
class Pieces {
public:
  static constexpr Index kMaxDegree = 8; // beyond it, these forms lose too many digits

  struct Frame {
    double origin, end, scale;
  };

  /// x is in piece i if i of the sorted `edges` are at most x. `coefficients` holds aⱼ of each of
  /// `width` functions, indexed [piece][j][function].
  Pieces(std::vector<double> edges, const std::vector<Frame>& frames, Index degree, Index width,
         const double* coefficients);

  Index width() const { return width_; }
  /// How many consecutive functions cover those that are not 0, on any piece.
  Index stored() const { return stored_; }

  /// Function starts[i] + k is values[k·pitch + i] at x[i], for each k below `stored`.
  void evaluate(const double* x, Index rows, std::int32_t* starts, double* values,
                Index pitch) const;

private:
  struct Piece {
    double origin, end, scale;
    double fall, floor; // v = (end − x)·fall + floor
    std::int32_t start;
  };

  void compute(const double* x, Index rows, std::int32_t* starts, double* values,
               Index pitch) const;
  /// False unless every x is a whole number that the table holds.
  bool look_up(const double* x, Index rows, std::int32_t* starts, double* values,
               Index pitch) const;
  void locate(const double* x, Index rows, std::int32_t* pieces) const;
  template <Index Degree, Index Stored>
  void evaluate_as(const double* x, Index rows, std::int32_t* starts, double* values,
                   Index pitch) const;

  std::vector<double> edges_;
  std::vector<Piece> pieces_;
  std::vector<double> coefficients_; // [piece][j][k]
  // The results for small whole numbers, such as ages: [number], and [k][number].
  std::vector<std::int32_t> table_starts_;
  std::vector<double> table_values_;
  Index degree_, width_, stored_ = 1;
};

} // namespace slsfast::detail
