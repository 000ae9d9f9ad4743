// The table of block kernels. kernels.cpp is compiled once for each instruction set, and shares
// nothing with the rest of the library but the plain structs and function pointers declared here.
#pragma once

#include <cstdint>

#include "slsfast/family.hpp"

namespace slsfast::detail {

/// Arrays indexed by column are this much longer than needed, so that whole vectors fit.
constexpr Index kPadding = 16;

/// Rows that are each contiguous. The kernels see x − shift. Past the last column x reads as 0 and
/// `shift` holds −1, then zeros, which appends the intercept's column of ones at no cost.
struct RowBlock {
  const void* data;
  bool single; // float32, not float64
  Index rows, cols, stride;
  const double* shift;
  const void* next;    // the block to prefetch, of the same size, or null
  bool shifted = true; // false if every column's shift is 0, which saves the subtraction
  bool alone = false;  // only one of the two products is taken, so it prefetches all of that block
  bool unbroken = false; // what follows this block in memory will all be read
};

/// Columns that are each contiguous. The kernels see x − shift.
struct ColumnBlock {
  const void* const* columns;
  bool single;
  Index first; // the block's first row in each column
  Index rows, cols;
  const double* shift;
  Index next; // how many rows on the block to prefetch starts, or 0
  bool alone; // as for RowBlock
  bool shifted = true;
};

/// Some rows of a block, and a factor for each.
struct Picks {
  const std::int32_t* rows;
  const double* factors;
  Index count;
};

/// Rows waiting for a rank update, in strips one cache line wide: strip s holds its columns of
/// row 0, then of row 1, and so on, so that the update streams through memory.
struct Panel {
  void* data;
  bool single;
  Index cols;  // with the intercept
  Index pitch; // rows from one strip to the next
};

/// Columns of the result that one rank update covers: a whole number of tiles in every kernel set.
constexpr Index kBand = 384;

/// Models that lie side by side come in groups of this many, which is whole vectors in every set.
constexpr Index kModelGroup = 8;

/// out[line] += Σₖ x[line·line_step + k·depth_step]·in[k], where each out[line] and in[k] is a run
/// with one entry a model.
struct SideBySideProduct {
  Index models, lines, depth;
  const double* x;
  Index line_step, depth_step;
  const double* in;
  double* out;
};

struct LossSums {
  double loss, pearson, gradient, curvature;
};

/// Of the rows with a positive weight, but for `outside`, which counts any row.
struct Summary {
  double count, weight, sum; // Σ1, Σw and Σw·x
  double least, largest;
  double not_binary; // values other than 0 and 1
  double outside;    // values beyond the bounds, NaN among them
};

/// 2³² over the golden ratio. Adding it for each row gives draws that are spread evenly.
constexpr std::uint32_t kGoldenStep = 0x9e3779b9u;

struct Picked {
  Index count;
  bool any_negative;
};

struct FamilyKernels {
  const char* name;
  void (*loss)(double parameter, Index rows, const double* eta, const double* y, const LossTerms&);
  void (*mean)(Index rows, const double* eta, const MeanTerms&);
};

struct Kernels {
  const char* isa;
  /// Values in a block of columns. It has to stay in the second-level cache, which holds a megabyte
  /// or more on processors with AVX-512 and often half of that on the others.
  Index column_block;

  // eta = X·coef and sums += Xᵀr. Entry `cols` of sums, and for rows of coef, is the intercept's.
  void (*multiply_rows)(const RowBlock&, const double* coef, double* eta);
  void (*add_transposed_rows)(const RowBlock&, const double* r, double* sums);
  void (*multiply_columns)(const ColumnBlock&, const double* coef, double intercept, double* eta);
  void (*add_transposed_columns)(const ColumnBlock&, const double* r, double* sums);
  // The same four, with each entry of X squared.
  void (*multiply_row_squares)(const RowBlock&, const double* coef, double* eta);
  void (*add_row_squares)(const RowBlock&, const double* r, double* sums);
  void (*multiply_column_squares)(const ColumnBlock&, const double* coef, double intercept,
                                  double* eta);
  void (*add_column_squares)(const ColumnBlock&, const double* r, double* sums);
  /// out[i] = constant + the sum of `values`, which are padded, from starts[i] to starts[i + 1].
  void (*sum_segments)(Index rows, const Index* starts, const double* values, double constant,
                       double* out);
  /// Set each such segment of `out`, which is padded, to values[i].
  void (*fill_segments)(Index rows, const Index* starts, const double* values, double* out);
  /// Copy columns to float64 rows, unshifted.
  void (*transpose)(const ColumnBlock&, double* rows, Index stride);

  /// Write √factor·x for each pick to the panel, from row `at` on.
  void (*pack)(const RowBlock&, const Picks&, const Panel&, Index at);
  /// out[i·stride + j] += (PᵀP)ᵢⱼ for j ≤ i in the band of columns that starts at `first`. Entries
  /// above the diagonal are scratch.
  void (*rank_update)(const Panel&, Index rows, Index first, double* out, Index stride);
  /// Add factor·x for each pick to row slots[pick] of a table.
  void (*scatter)(const RowBlock&, const Picks&, const std::int32_t* slots, double* table,
                  Index stride);
  /// C −= A·Bᵀ, for column-major C (m × n), A (m × k) and B (n × k) within one matrix.
  void (*subtract_product)(Index m, Index n, Index k, const double* a, const double* b, double* c,
                           Index stride);

  /// Multiply the derivatives by the weights (null for ones), in place, and sum the terms.
  LossSums (*weigh)(Index rows, const double* weights, const LossTerms&);
  /// sums[3k + j] += Σ w·tʲ·(the mean's k-th derivative), for k ≤ 3 and j ≤ 2.
  void (*add_moments)(Index rows, const double* weights, const double* t, const MeanTerms&,
                      double* sums);
  Summary (*summarize)(Index rows, const double* x, const double* weights, double lower,
                       double upper);
  void (*exponentiate)(Index rows, const double* x, double* out);
  /// List the rows with a positive factor. One below the threshold is listed with probability
  /// factor/threshold, and with the threshold as its factor. Row i draws phase + i·kGoldenStep.
  Picked (*pick)(Index rows, const double* factors, double threshold, std::uint32_t phase,
                 std::int32_t* picked_rows, double* picked_factors);
  /// From the predictors of every class but the first, write each class's probability. Given y,
  /// also write the loss and its gradient. Classes lie `rows` apart.
  void (*softmax)(Index rows, int classes, const double* eta, const double* y, double* probability,
                  double* value, double* gradient);

  void (*add_side_by_side)(const SideBySideProduct&);
  /// As `weigh`, for terms with a run of models for each row, and positive weights. It weighs only
  /// the gradient in place, and adds to three runs: the loss, Pearson's statistic, the curvature.
  void (*weigh_side_by_side)(Index rows, Index models, const double* weights, const LossTerms&,
                             double* sums);

  const FamilyKernels* families; // ends with a null name
};

/// The best kernels for this CPU, or those that SLSFAST_ISA names.
const Kernels& kernels();

} // namespace slsfast::detail
