#include "solve/absorbed/groups.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "solve/absorbed/widths.hpp"

namespace slsfast::detail {
namespace {

/// Fewer rows than this take less time than waking a thread does.
constexpr Index kRowsPerThread = 20000;
/// The slopes' sums are taken for this many groups at once, while those are still in the cache.
constexpr Index kGroupsAtOnce = 512;

constexpr std::integral_constant<Index, 1> kOne;
constexpr std::integral_constant<Index, 2> kPair;

/// sums += sign·cross·t, over some of the groups.
void add_cross(const Cross& cross, double sign, const double* t, Index first, Index end,
               double* sums) {
  with_width(cross.rows(), [&](auto width) {
    Eigen::Matrix<double, kSizeOf<decltype(width)>, 1> sum;
    sum.setZero(Index{width});
    for (Index group = first; group < end; ++group)
      sum += t[group] * values_at(cross.col(group).data(), width);
    values_at(sums, width) += sign * sum;
  });
}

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
  curvatures_ = unset<double>(starts_.back());
  codes_ = unset<std::int32_t>(starts_.back() * width_);
  places_ = unset<std::int32_t>(rows);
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

template <class Add> Vector Groups::sum_over_groups(Index size, Add add) const {
  const Index rows = starts_.back();
  const int parts = threads_for(rows, other_levels_, context_);
  const auto boundary = [&](int part) -> Index {
    if (part == parts) return count();
    return std::lower_bound(starts_.begin(), starts_.end(), rows * part / parts) - starts_.begin();
  };
  std::vector<Vector> sums(parts);
  context_.run(parts, [&](int part) {
    sums[part].setZero(size);
    add(boundary(part), boundary(part + 1), sums[part].data());
  });
  for (int part = 1; part < parts; ++part) sums[0] += sums[part];
  context_.poll();
  return std::move(sums[0]);
}

template <class Lanes>
void Groups::sweep_rows(Index first, Index end, Lanes lanes, const double* v,
                        const double* inverse_d, double* t, double* sums) const {
  using Value = Eigen::Matrix<double, kSizeOf<Lanes>, 1>;
  const std::int32_t *codes = codes_.data(), *starts = starts_.data();
  const double* curvatures = curvatures_.data();
  with_width(width_, [=](auto width) {
    const auto effect = [=](Index row) {
      Value sum = values_at(v + codes[row * width] * lanes, lanes);
      for (Index f = 1; f < width; ++f) sum += values_at(v + codes[row * width + f] * lanes, lanes);
      return sum;
    };
    for (Index group = first; group < end; ++group) {
      const Index top = starts[group], bottom = starts[group + 1];
      Value own = values_at(t + group * lanes, lanes);
      for (Index row = top; row < bottom; ++row) own += curvatures[row] * effect(row);
      values_at(t + group * lanes, lanes) = own *= inverse_d[group];
      for (Index row = top; row < bottom; ++row) {
        const Value residual = curvatures[row] * (effect(row) - own);
        for (Index f = 0; f < width; ++f)
          values_at(sums + codes[row * width + f] * lanes, lanes) += residual;
      }
    }
  });
}

template <class Lanes>
void Groups::spread_rows(Index first, Index end, Lanes lanes, const double* t, double* sums) const {
  const std::int32_t *codes = codes_.data(), *starts = starts_.data();
  const double* curvatures = curvatures_.data();
  with_width(width_, [=](auto width) {
    for (Index group = first; group < end; ++group) {
      const auto own = values_at(t + group * lanes, lanes).eval();
      for (Index row = starts[group], bottom = starts[group + 1]; row < bottom; ++row) {
        const auto part = (curvatures[row] * own).eval();
        for (Index f = 0; f < width; ++f)
          values_at(sums + codes[row * width + f] * lanes, lanes) += part;
      }
    }
  });
}

Vector Groups::sweep(const Vector& v, const Cross& cross, const Vector& inverse_d,
                     Vector& t) const {
  const Index slopes = cross.rows();
  t.resize(count());
  return sum_over_groups(slopes + other_levels_, [&](Index first, Index end, double* sums) {
    for (; first < end; first += kGroupsAtOnce) {
      const Index run = std::min(kGroupsAtOnce, end - first);
      with_width(slopes, [&](auto width) {
        for (Index group = first; group < first + run; ++group)
          t[group] = values_at(cross.col(group).data(), width).dot(values_at(v.data(), width));
      });
      sweep_rows(first, first + run, kOne, v.data() + slopes, inverse_d.data(), t.data(),
                 sums + slopes);
      add_cross(cross, -1.0, t.data(), first, first + run, sums);
    }
  });
}

Vector Groups::sweep_pair(const Vector& v, const Vector& inverse_d, Vector& t) const {
  t.resize(kPair * count());
  return sum_over_groups(kPair * other_levels_, [&](Index first, Index end, double* sums) {
    for (; first < end; first += kGroupsAtOnce) {
      const Index run = std::min(kGroupsAtOnce, end - first);
      t.segment(kPair * first, kPair * run).setZero();
      sweep_rows(first, first + run, kPair, v.data(), inverse_d.data(), t.data(), sums);
    }
  });
}

Vector Groups::spread(const double* t, const Cross& cross) const {
  return sum_over_groups(cross.rows() + other_levels_, [&](Index first, Index end, double* sums) {
    add_cross(cross, 1.0, t, first, end, sums);
    spread_rows(first, end, kOne, t, sums + cross.rows());
  });
}

Vector Groups::spread_pair(const double* t) const {
  return sum_over_groups(kPair * other_levels_, [&](Index first, Index end, double* sums) {
    spread_rows(first, end, kPair, t, sums);
  });
}

/// A level whose rows in a group have the curvature c gets c − c²/d from that group.
Vector Groups::schur_diagonal(const Vector& inverse_d) const {
  return sum_over_groups(other_levels_, [&](Index first, Index end, double* sums) {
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
