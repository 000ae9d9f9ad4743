#include "solve/absorbed/groups.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace slsfast::detail {
namespace {

/// Fewer rows than this take less time than waking a thread does.
constexpr Index kRowsPerThread = 20000;

} // namespace

int threads_for(Index rows, Index levels, const Context& context) {
  // A thread should have more rows to add than sums to clear and merge.
  const Index useful = rows / std::max(kRowsPerThread, levels);
  return useful < 2 ? 1 : static_cast<int>(std::min<Index>(useful, context.threads()));
}

Groups::Groups(const Factors& factors, const std::vector<double>& weights, Context& context)
    : context_(context), width_(factors.count() - 1),
      other_levels_(factors.levels() - factors.largest().levels),
      starts_(factors.largest().levels + 1) {
  if (width_ == 0) return; // With one factor, d is all there is.
  const AbsorbedFactor& largest = factors.largest();
  const Index rows = factors.rows();
  // A counting sort, which keeps the order of the rows within a group.
  for (Index i = 0; i < rows; ++i) starts_[largest.codes[i]] += weights[i] > 0.0;
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  curvatures_.resize(starts_.back());
  codes_.resize(starts_.back() * width_);
  places_.resize(rows);
  for (Index i = rows - 1; i >= 0; --i)
    places_[i] = weights[i] > 0.0 ? --starts_[largest.codes[i]] : -1;
  context.for_runs(rows, kRowsPerThread, [&](Index first, Index count) {
    std::int32_t* column = codes_.data();
    for (const AbsorbedFactor& factor : factors) {
      if (&factor == &largest) continue;
      const auto start = static_cast<std::int32_t>(factor.start - largest.levels);
      for (Index i = first; i < first + count; ++i)
        if (places_[i] >= 0) column[places_[i] * width_] = start + factor.codes[i];
      ++column;
    }
  });
}

void Groups::set_curvatures(Index first, Index rows, const double* curvatures) {
  if (width_ == 0) return;
  const std::int32_t* places = places_.data() + first;
  for (Index i = 0; i < rows; ++i)
    if (places[i] >= 0) curvatures_[places[i]] = curvatures[i];
}

template <class Add> Vector Groups::sum_over_groups(Add add) const {
  const Index rows = starts_.back();
  const int parts = threads_for(rows, other_levels_, context_);
  const auto boundary = [&](int part) -> Index {
    if (part == parts) return count();
    return std::lower_bound(starts_.begin(), starts_.end(), rows * part / parts) - starts_.begin();
  };
  std::vector<Vector> sums(parts);
  context_.run(parts, [&](int part) {
    sums[part].setZero(other_levels_);
    add(boundary(part), boundary(part + 1), sums[part].data());
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  context_.poll();
  return std::move(sums[0]);
}

Vector Groups::sweep(const double* v, const Vector& inverse_d, Vector& t) const {
  return sum_over_groups([&](Index first, Index end, double* sums) {
    with_width(width_, [&, v, sums](auto width) {
      const std::int32_t *codes = codes_.data(), *starts = starts_.data();
      const double* curvatures = curvatures_.data();
      const auto effect = [=](Index row) {
        double sum = v[codes[row * width]];
        for (Index f = 1; f < width; ++f) sum += v[codes[row * width + f]];
        return sum;
      };
      for (Index group = first; group < end; ++group) {
        const Index top = starts[group], bottom = starts[group + 1];
        double own = t[group];
        for (Index row = top; row < bottom; ++row) own += curvatures[row] * effect(row);
        t[group] = own *= inverse_d[group];
        for (Index row = top; row < bottom; ++row) {
          const double residual = curvatures[row] * (effect(row) - own);
          for (Index f = 0; f < width; ++f) sums[codes[row * width + f]] += residual;
        }
      }
    });
  });
}

/// A level whose rows in a group have the curvature c gets c − c²/d from that group.
Vector Groups::schur_diagonal(const Vector& inverse_d) const {
  return sum_over_groups([&](Index first, Index end, double* sums) {
    std::vector<double> cells(other_levels_);
    with_width(width_, [&](auto width) {
      for (Index group = first; group < end; ++group) {
        const Index top = starts_[group], bottom = starts_[group + 1];
        const double inverse = inverse_d[group];
        for (Index row = top; row < bottom; ++row)
          for (Index f = 0; f < width; ++f) cells[codes_[row * width + f]] += curvatures_[row];
        for (Index at = top * width; at < bottom * width; ++at) {
          const double cell = std::exchange(cells[codes_[at]], 0.0);
          sums[codes_[at]] += cell * (1.0 - cell * inverse);
        }
      }
    });
  });
}

} // namespace slsfast::detail
