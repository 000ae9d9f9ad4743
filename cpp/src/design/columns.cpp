// A matrix held as terms. The dense ones go to the column kernels, and the rest are indexed.
#include <algorithm>
#include <iterator>
#include <type_traits>
#include <utility>

#include "design/panel.hpp"
#include "design/sparse_terms.hpp"
#include "design/term_gram.hpp"
#include "errors.hpp"
#include "prefetch.hpp"

namespace slsfast::detail {
namespace {

/// The terms that store every column, and the place in X of each of those columns.
struct DenseTerms {
  Index cols() const { return static_cast<Index>(places.size()); }

  std::vector<Term> terms;
  std::vector<Index> places;
};

class ColumnReader final : public Reader {
public:
  ColumnReader(const Kernels& kernels, const DenseTerms& dense,
               const std::vector<SparseTerm>& sparse, Index cols, const double* shift)
      : kernels_(kernels), dense_(dense), indexed_(sparse), cols_(cols), pointers_(dense.cols()),
        shift_(by_column(dense.cols())), gathered_(shift_) {
    for (Index j = 0; j < dense.cols(); ++j) shift_[j] = shift[dense.places[j]];
    shift_[dense.cols()] = -1.0;
    const bool single = std::all_of(dense.terms.begin(), dense.terms.end(), [](const Term& term) {
      return term.plain_column() && term.plain_column()->is_single();
    });
    block_ = {pointers_.data(),
              single,
              0,
              0,
              dense.cols(),
              shift_.data(),
              0,
              false,
              any_shift(shift_.data(), dense.cols())};
    for (const Term& term : dense.terms) {
      const Column* plain = term.plain_column();
      origins_.insert(origins_.end(), term.width(),
                      plain ? plain->contiguous(single ? Scalar::f32 : Scalar::f64) : nullptr);
    }
    in_place_ = std::count(origins_.begin(), origins_.end(), nullptr) == 0;
    if (in_place_) std::copy(origins_.begin(), origins_.end(), pointers_.begin());
  }

  void load(Index first, Index rows, Index next) override {
    block_.rows = rows;
    block_.next = next < 0 ? 0 : next - first;
    block_.alone = multiplied_ != added_; // each block of a pass is used as the last one was
    transposed_ = multiplied_ = added_ = false;
    if (in_place_)
      block_.first = first;
    else
      block_.single ? load_numeric(first, singles_) : load_numeric(first, doubles_);
    if (has_sparse()) indexed_.load(first, rows);
  }

  void multiply(const double* coef, double* eta) override {
    multiplied_ = true;
    multiply_by(kernels_.multiply_columns, coef, eta, false);
  }
  void add_transposed(const double* r, double* sums) override {
    added_ = true;
    add_by(kernels_.add_transposed_columns, r, sums, false);
  }

  void add_row(Index row, double factor, double* sums) override {
    for (Index j = 0; j < block_.cols; ++j) sums[place(j)] += factor * (value(row, j) - shift_[j]);
    indexed_.for_each_entry(row, [=](Index j, double x) { sums[j] += factor * x; });
    sums[cols_] += factor;
  }

  std::unique_ptr<Gram> gram(bool single, const Poll& poll) override;

  void multiply_squares(const double* coef, double* out) override {
    multiply_by(kernels_.multiply_column_squares, coef, out, true);
  }
  void add_squares(const double* r, double* sums) override {
    add_by(kernels_.add_column_squares, r, sums, true);
  }

  void copy_rows(RowList list, double* out, Index stride) override {
    for (Index k = 0; has_sparse() && k < list.count; ++k) {
      double* row = out + k * stride;
      std::fill_n(row, cols_, 0.0);
      indexed_.for_each_entry(list.rows[k], [row](Index j, double x) { row[j] = x; });
    }
    block_.single ? copy_dense<float>(list, out, stride) : copy_dense<double>(list, out, stride);
  }

  SparseBlock compressed(RowList list) override {
    sparse_.clear();
    for (Index k = 0; k < list.count; ++k, sparse_.end_row()) {
      for (Index j = 0; j < block_.cols; ++j)
        sparse_.put(place(j), value(list.rows[k], j) - shift_[j]);
      indexed_.for_each_entry(list.rows[k], [this](Index j, double x) { sparse_.put(j, x); });
    }
    return sparse_.block(list.count);
  }

private:
  friend class ColumnGram;

  bool has_sparse() const { return !indexed_.terms().empty(); }
  Index place(Index j) const { return j == block_.cols ? cols_ : dense_.places[j]; }
  template <class T> const T* column(Index j) const {
    return static_cast<const T*>(pointers_[j]) + block_.first;
  }
  double value(Index row, Index j) const {
    return block_.single ? column<float>(j)[row] : column<double>(j)[row];
  }

  template <class T> void copy_dense(RowList list, double* out, Index stride) const {
    for (Index j = 0; j < block_.cols; ++j) {
      const T* from = column<T>(j);
      const double shift = shift_[j];
      double* to = out + place(j);
      if (list.count < block_.rows) {
        for (Index k = 0; k < list.count; ++k) to[k * stride] = from[list.rows[k]] - shift;
        continue;
      }
      if (origins_[j]) prefetch_run(from + block_.next, list.count);
      for (Index k = 0; k < list.count; ++k) to[k * stride] = from[k] - shift;
    }
  }

  template <class Kernel>
  void multiply_by(Kernel kernel, const double* coef, double* eta, bool squared) {
    if (!has_sparse()) return kernel(block_, coef, coef[cols_], eta);
    for (Index j = 0; j < block_.cols; ++j) gathered_[j] = coef[place(j)];
    kernel(block_, gathered_.data(), coef[cols_], eta);
    indexed_.multiply(coef, eta, squared);
  }

  template <class Kernel> void add_by(Kernel kernel, const double* r, double* sums, bool squared) {
    if (!has_sparse()) return kernel(block_, r, sums);
    std::fill(gathered_.begin(), gathered_.end(), 0.0);
    kernel(block_, r, gathered_.data());
    for (Index j = 0; j <= block_.cols; ++j) sums[place(j)] += gathered_[j];
    indexed_.add_transposed(r, sums, squared);
  }

  template <class T> void load_numeric(Index first, std::vector<T>& buffer) {
    const Index rows = block_.rows, pitch = rows + kPadding;
    if (static_cast<Index>(buffer.size()) < pitch * block_.cols) buffer.resize(pitch * block_.cols);
    Index j = 0;
    for (const Term& term : dense_.terms) {
      T* own = buffer.data() + j * pitch;
      if (origins_[j]) {
        pointers_[j] = static_cast<const T*>(origins_[j]) + first;
      } else if (const Column* plain = term.plain_column()) {
        pointers_[j] = plain->read(first, rows, own);
      } else if constexpr (std::is_same_v<T, double>) { // a computed term rules out float32
        starts_.resize(rows);
        evaluator_.evaluate(term, first, rows, starts_.data(), own, pitch);
        for (Index k = 0; k < term.width(); ++k) pointers_[j + k] = own + k * pitch;
      }
      j += term.width();
    }
  }

  template <class T> void gather(const Picks& picks, Index stride) {
    for (Index j = 0; j < block_.cols; j += 8) { // a cache line of each row at a time
      const T* columns[8];
      for (Index c = 0; c < 8; ++c) columns[c] = column<T>(j + c < block_.cols ? j + c : j);
      double* out = rows_.data() + j;
      for (Index k = 0; k < picks.count; ++k, out += stride)
        for (Index c = 0, i = picks.rows[k]; c < 8; ++c) out[c] = columns[c][i];
    }
  }

  /// The numeric columns as rows. If the picks are few, only theirs, and `picks` is renumbered.
  RowBlock as_rows(Picks& picks) {
    const Index stride = round_up(block_.cols + 1, 8), size = stride * round_up(block_.rows, 8);
    if (static_cast<Index>(rows_.size()) < size) rows_.resize(size);
    if (!transposed_ && picks.count * 3 < block_.rows) {
      block_.single ? gather<float>(picks, stride) : gather<double>(picks, stride);
      while (static_cast<Index>(in_order_.size()) < picks.count)
        in_order_.push_back(static_cast<std::int32_t>(in_order_.size()));
      picks.rows = in_order_.data();
    } else if (!std::exchange(transposed_, true)) {
      kernels_.transpose(block_, rows_.data(), stride);
    }
    return {rows_.data(), false, block_.rows, block_.cols, stride, shift_.data(), nullptr};
  }

  const Kernels& kernels_;
  const DenseTerms& dense_;
  SparseTermReader indexed_;
  TermEvaluator evaluator_;
  Index cols_;
  std::vector<const void*> pointers_, origins_;
  std::vector<double> shift_, gathered_, doubles_, rows_;
  std::vector<float> singles_;
  std::vector<std::int32_t> starts_, in_order_;
  ColumnBlock block_;
  SparseBuffer sparse_;
  bool in_place_ = false;
  bool transposed_ = false, multiplied_ = false, added_ = false; // of the present block
};

/// Dense × dense in a panel, and the sparse terms against everything.
class ColumnGram final : public Gram {
public:
  ColumnGram(ColumnReader& reader, bool single, const Poll& poll)
      : reader_(reader), panel_(reader.kernels_, reader.block_.cols, single, poll),
        sparse_(reader.kernels_, reader.indexed_, with_intercept(reader), poll) {}

  void add(const Picks& picks) override {
    Picks placed = picks;
    const RowBlock rows = reader_.as_rows(placed);
    panel_.add(rows, placed);
    sparse_.add(picks, rows, placed);
  }

  void flush(double* out) override {
    panel_.drain([&](Index i, Index j, double sum) {
      add_entry(out, reader_.cols_, reader_.place(i), reader_.place(j), sum);
    });
    sparse_.flush(out, reader_.cols_);
  }

private:
  static std::vector<Index> with_intercept(const ColumnReader& reader) {
    std::vector<Index> places = reader.dense_.places;
    places.push_back(reader.cols_);
    return places;
  }

  ColumnReader& reader_;
  PanelGram panel_;
  SparseTermGram sparse_;
};

std::unique_ptr<Gram> ColumnReader::gram(bool single, const Poll& poll) {
  return std::make_unique<ColumnGram>(*this, single, poll);
}

class ColumnDesign final : public Design {
public:
  ColumnDesign(Index rows, Index cols, std::vector<Term> terms) : Design(rows, cols) {
    for (Term& term : terms) {
      const auto place = static_cast<Index>(shifts_.size());
      shifts_.insert(shifts_.end(), term.width(), term.is_dense());
      if (!term.is_dense()) {
        strands_ += term.stored();
        valued_ += term.is_dummies() ? 0 : term.stored();
        sparse_.emplace_back(std::move(term), place, cols, static_cast<Index>(sparse_.size()));
        continue;
      }
      for (Index k = 0; k < term.width(); ++k) dense_.places.push_back(place + k);
      dense_.terms.push_back(std::move(term));
    }
  }

  Index block_rows(const Kernels& kernels) const override {
    const Index fitting = kernels.column_block / (dense_.cols() + valued_ + 1);
    return std::clamp<Index>(round_up(fitting, 32), 64, 512);
  }
  Index run_rows() const override { return 128; }
  double row_size() const override { return static_cast<double>(dense_.cols() + strands_); }
  double gram_cost() const override {
    return PanelGram::cost(dense_.cols()) + 0.1 * static_cast<double>(strands_);
  }
  bool can_shift(Index column) const override { return shifts_[column]; }

  Flaws find_flaws() const override {
    constexpr Index step = 512;
    Flaws flaws;
    for (Index first = 0; first < rows(); first += step) {
      const Index count = std::min(step, rows() - first);
      const Index* place = dense_.places.data();
      for (const Term& term : dense_.terms)
        term.find_flaws(first, count, *std::exchange(place, place + term.width()), flaws);
      for (const SparseTerm& one : sparse_) one.term.find_flaws(first, count, one.place, flaws);
    }
    return flaws;
  }

  std::unique_ptr<Reader> reader(const Kernels& kernels, const double* shift) const override {
    return std::make_unique<ColumnReader>(kernels, dense_, sparse_, cols(), shift);
  }

private:
  DenseTerms dense_;
  std::vector<SparseTerm> sparse_;
  std::vector<bool> shifts_;
  Index strands_ = 0, valued_ = 0; // what a row of the sparse terms stores, and of that, not ones
};

} // namespace

std::shared_ptr<const Design> term_design(Index rows, std::vector<Term> terms) {
  Index cols = 0;
  for (const Term& term : terms) {
    for (const Part& part : term.parts())
      for (const Column& column : part.columns)
        if (column.rows() != rows)
          refuse("A column of X has ", column.rows(), " rows, not ", rows, ".");
    cols += term.width();
  }
  if (cols > Term::kMostColumns) refuse("X has more than ", Term::kMostColumns, " columns.");
  return std::make_shared<ColumnDesign>(rows, cols, std::move(terms));
}

std::shared_ptr<const Design> column_design(Index rows, std::vector<Column> columns) {
  return term_design(
      rows, {std::make_move_iterator(columns.begin()), std::make_move_iterator(columns.end())});
}

} // namespace slsfast::detail
