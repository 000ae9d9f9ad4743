// Columns of X that are computed from a few variables, one block of rows at a time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "design/column.hpp"
#include "design/pieces.hpp"

namespace slsfast::detail {

/// A factor, some numeric columns, or a basis of one numeric column. In any row, all but `stored`
/// consecutive ones of its `width` columns are 0.
struct Part {
  std::vector<Column> columns;
  std::shared_ptr<const Pieces> basis = nullptr;

  bool is_factor() const { return columns[0].slots().has_value(); }
  Index stored() const { return basis ? basis->stored() : static_cast<Index>(columns.size()); }
  Index width() const {
    return basis ? basis->width() : is_factor() ? columns[0].width() : stored();
  }
};

/// A sparse matrix T by rows, which turns a term's products into its columns of X: sum coding, say.
struct Coding {
  /// out = T·coef
  void multiply(const double* coef, double* out) const;
  /// sums += Tᵀ·values
  void add_transposed(const double* values, double* sums) const;

  Index cols = 0;
  SparseBuffer entries;
};

/// Every product of one column from each part. The first part's index runs fastest.
class Term {
public:
  /// Columns are numbered in 32 bits.
  static constexpr Index kMostColumns = Index{1} << 30;

  explicit Term(std::vector<Part> parts, double scale = 1.0,
                std::shared_ptr<const Coding> coding = nullptr);
  Term(Column column); // a column of a frame is the simplest term

  const std::vector<Part>& parts() const { return parts_; }
  const Coding* coding() const { return coding_.get(); }
  double scale() const { return scale_; }

  /// How many products it has, and how many of them a row stores.
  Index products() const { return products_; }
  Index stored() const { return static_cast<Index>(offsets_.size()); }
  /// How far each stored product lies beyond the row's first. They increase.
  const std::vector<std::int32_t>& offsets() const { return offsets_; }
  /// Its columns of X.
  Index width() const { return coding_ ? coding_->cols : products_; }

  /// Whether it is made of factors alone, so that a row stores a 1 and no values are needed.
  bool is_dummies() const { return dummies_; }
  /// Whether every row stores every column.
  bool is_dense() const { return dense_; }
  /// The numeric column that it is, if it is no more than that.
  const Column* plain_column() const;

  /// Note the values that are not finite, and the codes with no level, in these rows.
  void find_flaws(Index first, Index rows, Index place, Flaws& flaws) const;

private:
  std::vector<Part> parts_;
  double scale_;
  std::shared_ptr<const Coding> coding_;
  std::vector<std::int32_t> offsets_{0};
  Index products_ = 1;
  bool dummies_, dense_;
};

/// One thread's room for multiplying terms out.
class TermEvaluator {
public:
  /// Row i's first stored product is starts[i], or it has none and that is negative. Unless the
  /// term is dummies, its k-th stored product has the value values[k·pitch + i].
  void evaluate(const Term& term, Index first, Index rows, std::int32_t* starts, double* values,
                Index pitch);

private:
  void read_numbers(const Part& part, Index first, Index rows, double* values, Index pitch);

  std::vector<std::int32_t> starts_;
  std::vector<double> values_, x_;
};

/// The rows' codes. One that has no slot throws UnknownCode.
const std::int32_t* read_codes(const Column& factor, Index first, Index rows, std::int32_t* buffer);

std::shared_ptr<const Design> term_design(Index rows, std::vector<Term> terms);

} // namespace slsfast::detail
