#include "solve/absorbed/schur_factor.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include <Eigen/SparseCholesky>

#include "solve/absorbed/widths.hpp"

namespace slsfast::detail {
namespace {

using Sparse = Eigen::SparseMatrix<double>;
using Permutation = Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int>;

/// Entries that S or its factor may always have. Above this, they may have as many as the groups
/// have codes, so that memory stays in proportion to the data.
constexpr Index kFreeEntries = 500000;
/// Eigen counts entries in an int, and its ordering needs room for both triangles and some more.
constexpr Index kMostEntries = 500000000;
/// A factorisation cannot be interrupted, so it may take only about a second of multiplications.
constexpr double kMostMultiplications = 2e9;
/// A sweep spends about as long on one code as the loops here do on this many.
constexpr double kStepsPerCode = 3.0;

/// For each other level, the groups in which it has a row.
struct Memberships {
  explicit Memberships(const Groups& groups) : starts(groups.other_levels() + 1) {
    const auto each = [&](auto visit) {
      std::vector<std::int32_t> last(groups.other_levels(), -1);
      for (std::int32_t group = 0; group < groups.count(); ++group) {
        const std::int32_t* end = groups.codes(groups.start(group + 1));
        for (const std::int32_t* code = groups.codes(groups.start(group)); code < end; ++code)
          if (std::exchange(last[*code], group) != group) visit(*code, group);
      }
    };
    each([&](Index level, Index group) {
      ++starts[level];
      steps += static_cast<double>(groups.start(group + 1) - groups.start(group));
    });
    steps *= static_cast<double>(groups.width());
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    members.resize(starts.back());
    each([&](Index level, std::int32_t group) { members[--starts[level]] = group; });
  }

  std::vector<Index> starts;
  std::vector<std::int32_t> members;
  double steps = 0.0; ///< The codes that assembling S reads.
};

/// Sums one column of S at a time, in a dense vector of which it remembers the touched entries.
class ColumnSum {
public:
  ColumnSum(const Groups& groups, const Memberships& memberships, const Vector& inverse_d)
      : groups_(groups), memberships_(memberships), inverse_d_(inverse_d),
        sums_(groups.other_levels()), owners_(groups.other_levels(), -1) {}

  /// Append the column's entries on and above the diagonal.
  void append(std::int32_t level, double ridge, std::vector<Eigen::Triplet<double>>& entries) {
    touched_.assign(1, level);
    owners_[level] = level;
    sums_[level] = ridge;
    with_width(groups_.width(), [&](auto width) {
      for (Index at = memberships_.starts[level]; at < memberships_.starts[level + 1]; ++at)
        add_group(level, memberships_.members[at], width);
    });
    for (const std::int32_t other : touched_)
      if (other <= level) entries.emplace_back(other, level, sums_[other]);
  }

private:
  template <class Width> void add_group(std::int32_t level, Index group, Width width) {
    const Index top = groups_.start(group), bottom = groups_.start(group + 1);
    const std::int32_t* codes = groups_.codes(0);
    const auto dummy = [&](Index row) {
      bool has = false;
      for (Index f = 0; f < width; ++f) has |= codes[row * width + f] == level;
      return static_cast<double>(has);
    };
    double mean = 0.0;
    for (Index row = top; row < bottom; ++row) mean += groups_.curvature(row) * dummy(row);
    mean *= inverse_d_[group];
    for (Index row = top; row < bottom; ++row) {
      const double residual = groups_.curvature(row) * (dummy(row) - mean);
      for (Index f = 0; f < width; ++f) {
        const std::int32_t other = codes[row * width + f];
        if (owners_[other] != level) {
          owners_[other] = level;
          sums_[other] = 0.0;
          touched_.push_back(other);
        }
        sums_[other] += residual;
      }
    }
  }

  const Groups& groups_;
  const Memberships& memberships_;
  const Vector& inverse_d_;
  std::vector<double> sums_;
  std::vector<std::int32_t> owners_, touched_;
};

/// The upper triangle of S + diag(ridge), or an empty matrix if it has more than `room` entries.
Sparse assemble(const Groups& groups, const Memberships& memberships, const Vector& inverse_d,
                const Vector& ridge, Index room, Context& context) {
  const Index levels = groups.other_levels();
  const int parts = threads_for(groups.size(), levels, context);
  std::vector<std::vector<Eigen::Triplet<double>>> entries(parts);
  std::atomic<Index> count{0};
  context.run(parts, [&](int part) {
    ColumnSum column(groups, memberships, inverse_d);
    auto& own = entries[part];
    // Taking the columns in turn shares out the few heavy ones, such as those of years.
    for (Index level = part; level < levels && count <= room; level += parts) {
      const std::size_t before = own.size();
      // A level with no rows gets a 1, which keeps the matrix definite.
      column.append(static_cast<std::int32_t>(level), ridge[level] > 0.0 ? ridge[level] : 1.0, own);
      count += static_cast<Index>(own.size() - before);
      context.poll();
    }
  });
  if (count > room) return {};
  for (int part = 1; part < parts; ++part)
    entries[0].insert(entries[0].end(), entries[part].begin(), entries[part].end());
  Sparse upper(levels, levels);
  upper.setFromTriplets(entries[0].begin(), entries[0].end());
  return upper;
}

/// The multiplications that factoring takes, or infinity if the factor has more than `room`
/// entries. Row k of the factor holds the paths from column k's entries up the elimination tree.
double count_multiplications(const Sparse& upper, Index room) {
  const Index size = upper.cols();
  std::vector<Index> parent(size, -1), visited(size), heights(size);
  double multiplications = 0.0;
  for (Index k = 0; k < size; ++k) {
    visited[k] = k;
    for (Sparse::InnerIterator entry(upper, k); entry; ++entry) {
      for (Index i = entry.row(); visited[i] != k; i = parent[i]) {
        if (parent[i] < 0) parent[i] = k;
        visited[i] = k;
        multiplications += static_cast<double>(++heights[i]);
        if (--room < 0) return kInfinity;
      }
    }
  }
  return multiplications;
}

} // namespace

struct SchurFactor::Factored {
  Permutation order;
  Eigen::SimplicialLDLT<Sparse, Eigen::Upper, Eigen::NaturalOrdering<int>> cholesky;
};

SchurFactor::SchurFactor(const Groups& groups, Context& context)
    : groups_(groups), context_(context) {}
SchurFactor::~SchurFactor() = default;

bool SchurFactor::try_to_factor(const Vector& inverse_d, const Vector& ridge, double sweeps) {
  if (price_ > sweeps || groups_.size() == 0) return false;
  const double sweep = kStepsPerCode * static_cast<double>(groups_.size());
  const Index room = std::clamp(groups_.size(), kFreeEntries, kMostEntries);
  const Memberships memberships(groups_);
  price_ = memberships.steps / sweep;
  if (price_ > sweeps) return false;

  const Sparse upper = assemble(groups_, memberships, inverse_d, ridge, room, context_);
  if (upper.size() == 0) {
    price_ = kInfinity;
    return false;
  }
  auto factored = std::make_unique<Factored>();
  Permutation inverse;
  Eigen::AMDOrdering<int>()(upper.selfadjointView<Eigen::Upper>(), inverse);
  factored->order = inverse.inverse();
  Sparse ordered(upper.rows(), upper.cols());
  ordered.selfadjointView<Eigen::Upper>() =
      upper.selfadjointView<Eigen::Upper>().twistedBy(factored->order);
  const double multiplications = count_multiplications(ordered, room);
  price_ = multiplications > kMostMultiplications ? kInfinity : price_ + multiplications / sweep;
  if (price_ > sweeps) return false;

  factored->cholesky.compute(ordered);
  context_.poll();
  if (factored->cholesky.info() != Eigen::Success ||
      !(factored->cholesky.vectorD().array() > 0.0).all()) {
    price_ *= 4; // Rounding has spoilt it, as it may not at other curvatures.
    return false;
  }
  factored_ = std::move(factored);
  return true;
}

void SchurFactor::discard() { factored_.reset(); }

Vector SchurFactor::solve(const Vector& rhs) const {
  const Vector ordered = factored_->order * rhs;
  return factored_->order.transpose() * Vector(factored_->cholesky.solve(ordered));
}

} // namespace slsfast::detail
