#include "design/sparse_gram.hpp"

#include <utility>

#include "design/indexed.hpp"
#include "prefetch.hpp"

namespace slsfast::detail {
namespace {

/// The updates are scattered over a matrix too large for the cache, so they are queued first, and
/// then applied with their targets prefetched.
class SparseGram final : public Gram {
public:
  SparseGram(const SparseBlock& block, Index cols, const Poll& poll)
      : block_(block), poll_(poll), cols_(cols), places_(kQueue + cols + 2 * kAhead),
        terms_(places_.size()) {
    grow(sums_, row_start(cols + 1), poll);
  }

  void add(const Picks& picks) override {
    for (Index k = 0; k < picks.count; ++k) {
      const Index first = block_.starts[picks.rows[k]];
      const Index count = block_.starts[picks.rows[k] + 1] - first;
      const std::int32_t* columns = block_.columns + first;
      const double *values = block_.values + first, factor = picks.factors[k];
      if (count > 256) poll_();
      if (cols_ <= kCachedCols) {
        add_at_once(factor, columns, values, count);
        continue;
      }
      for (Index a = 0; a < count; ++a)
        enqueue(columns[a], factor * values[a], columns, values, a + 1);
      enqueue(cols_, factor, columns, values, count);
      sums_.back() += factor;
    }
  }

  void flush(double* out) override {
    apply();
    for (Index i = 0; i <= cols_; ++i) {
      if (i % 64 == 63) poll_();
      for (Index j = 0; j <= i; ++j)
        add_entry(out, cols_, i, j, std::exchange(sums_[row_start(i) + j], 0.0));
    }
  }

private:
  static constexpr Index kQueue = 1024, kAhead = 24;
  /// Up to here the triangle takes 0.6 MB, about a second-level cache, and needs no queue.
  static constexpr Index kCachedCols = 384;
  static Index row_start(Index row) { return row * (row + 1) / 2; }

  void add_at_once(double factor, const std::int32_t* columns, const double* values, Index count) {
    double *sums = sums_.data(), *last = sums + row_start(cols_);
    Index a = 0;
    for (; a + 1 < count; a += 2) { // two rows of the triangle share each entry that is read
      double *upper = sums + row_start(columns[a]), *lower = sums + row_start(columns[a + 1]);
      const double first = factor * values[a], second = factor * values[a + 1];
      for (Index b = 0; b <= a; ++b) {
        const Index column = columns[b];
        const double value = values[b];
        upper[column] += first * value;
        lower[column] += second * value;
      }
      lower[columns[a + 1]] += second * values[a + 1];
    }
    for (Index b = 0; a < count && b <= a; ++b)
      sums[row_start(columns[a]) + columns[b]] += factor * values[a] * values[b];
    for (Index b = 0; b < count; ++b) last[columns[b]] += factor * values[b];
    last[cols_] += factor;
  }

  void enqueue(Index row, double factor, const std::int32_t* columns, const double* values,
               Index count) {
    const auto start = static_cast<std::int32_t>(row_start(row));
    std::int32_t* places = places_.data() + queued_;
    double* terms = terms_.data() + queued_;
    for (Index b = 0; b < count; ++b) {
      places[b] = start + columns[b];
      terms[b] = factor * values[b];
    }
    queued_ += count;
    if (queued_ >= kQueue) apply();
  }

  void apply() {
    const auto place = [sums = sums_.data(), places = places_.data()](Index i) {
      prefetch(address_of(sums + places[i + kAhead]));
      return places[i];
    };
    add_at(sums_.data(), queued_, place, [terms = terms_.data()](Index i) { return terms[i]; });
    queued_ = 0;
  }

  const SparseBlock& block_;
  Poll poll_;
  Index cols_, queued_ = 0;
  std::vector<double> sums_; // a packed lower triangle
  std::vector<std::int32_t> places_;
  std::vector<double> terms_;
};

/// A few columns hold most entries. Numbered in the order in which they are first met, their sums
/// lie together and stay in cache, so that updates need no queue.
class PartialGram final : public Gram {
public:
  PartialGram(Reader& reader, const std::int32_t* places, Index cols, const Poll& poll)
      : reader_(reader), places_(places), poll_(poll), cols_(cols), slots_(cols, -1), met_{cols},
        kept_slots_(cols + 2), kept_values_(cols + 2, 1.0) {
    grow(sums_, (cols + 1) * (cols + 1), poll);
  }

  void add(const Picks& picks) override {
    const SparseBlock x = reader_.compressed({picks.rows, picks.count});
    // Looked up in a loop of their own, the places of a very wide matrix arrive together.
    found_.resize(x.starts[x.rows]);
    for (Index at = 0; at < x.starts[x.rows]; ++at) found_[at] = places_[x.columns[at]];
    std::int32_t* slots = kept_slots_.data();
    double* values = kept_values_.data();
    for (Index i = 0; i < x.rows; ++i) {
      Index count = 1;                                           // the intercept, in slot 0
      for (Index at = x.starts[i]; at < x.starts[i + 1]; ++at) { // with no branch to mispredict
        slots[count] = found_[at];
        values[count] = x.values[at];
        count += found_[at] >= 0;
      }
      for (Index a = 1; a < count; ++a) slots[a] = slot_of(slots[a]);
      if (count > 256) poll_();
      add_products(count, picks.factors[i]);
    }
  }

  void flush(double* out) override {
    const auto count = static_cast<Index>(met_.size());
    for (Index a = 0; a < count; ++a)
      for (Index b = 0; b < count; ++b)
        if (double& sum = sums_[a * (cols_ + 1) + b]; sum != 0.0)
          add_entry(out, cols_, met_[a], met_[b], std::exchange(sum, 0.0));
  }

private:
  std::int32_t slot_of(std::int32_t place) {
    if (slots_[place] < 0) {
      slots_[place] = static_cast<std::int32_t>(met_.size());
      met_.push_back(place);
    }
    return slots_[place];
  }

  /// Each pair goes to one of its two places. Two rows at a time share their loads.
  void add_products(Index count, double factor) {
    const std::int32_t* slots = kept_slots_.data();
    const double* values = kept_values_.data();
    const auto row = [&](Index a) { return sums_.data() + slots[a] * (cols_ + 1); };
    if (count % 2 == 1) sums_[0] += factor;
    for (Index a = count % 2; a < count; a += 2) {
      double *first = row(a), *second = row(a + 1);
      const double first_factor = factor * values[a], second_factor = factor * values[a + 1];
      for (Index b = 0; b <= a; ++b) {
        const std::int32_t slot = slots[b];
        const double value = values[b];
        first[slot] += first_factor * value;
        second[slot] += second_factor * value;
      }
      second[slots[a + 1]] += second_factor * values[a + 1];
    }
  }

  Reader& reader_;
  const std::int32_t* places_;
  Poll poll_;
  Index cols_;
  std::vector<std::int32_t> slots_; // for each place
  std::vector<Index> met_;          // for each slot, its place
  std::vector<std::int32_t> found_, kept_slots_;
  std::vector<double> kept_values_, sums_;
};

} // namespace

std::unique_ptr<Gram> partial_gram(Reader& reader, const std::int32_t* places, Index cols,
                                   const Poll& poll) {
  return std::make_unique<PartialGram>(reader, places, cols, poll);
}

std::unique_ptr<Gram> sparse_gram(const SparseBlock& block, Index cols, const Poll& poll) {
  return std::make_unique<SparseGram>(block, cols, poll);
}

} // namespace slsfast::detail
