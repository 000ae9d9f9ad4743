#include "design/pieces.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

/// Up to this many edges, comparing each with a vector of rows beats a search with its branches.
constexpr std::size_t kFewEdges = 48;
/// The table's numbers are those below this. A cubic spline's then takes 8 kB of cache at most.
constexpr Index kTabled = 256;

} // namespace

Pieces::Pieces(std::vector<double> edges, const std::vector<Frame>& frames, Index degree,
               Index width, const double* coefficients)
    : edges_(std::move(edges)), degree_(degree), width_(width) {
  if (frames.size() != edges_.size() + 1 || !std::is_sorted(edges_.begin(), edges_.end()))
    refuse("A piecewise basis needs sorted edges, and one piece more than it has edges.");
  if (degree < 0 || degree > kMaxDegree || width < 1)
    refuse("A piecewise basis needs a function, and a degree from 0 to ", kMaxDegree, ".");

  const Index size = (degree + 1) * width;
  for (const auto& [origin, end, scale] : frames) {
    const double* own = coefficients + pieces_.size() * size;
    Index first = width - 1, last = 0;
    for (Index at = 0; at < size; ++at) {
      if (own[at] == 0.0) continue;
      first = std::min(first, at % width);
      last = std::max(last, at % width);
    }
    stored_ = std::max(stored_, last - first + 1);
    const auto start = static_cast<std::int32_t>(first);
    pieces_.push_back(std::isfinite(end) ? Piece{origin, end, scale, scale, 0.0, start}
                                         : Piece{origin, origin, scale, 0.0, 1.0, start});
  }
  for (Piece& piece : pieces_) {
    piece.start = std::min(piece.start, static_cast<std::int32_t>(width - stored_));
    for (Index j = 0; j <= degree; ++j, coefficients += width)
      coefficients_.insert(coefficients_.end(), coefficients + piece.start,
                           coefficients + piece.start + stored_);
  }

  std::vector<double> numbers(kTabled);
  std::iota(numbers.begin(), numbers.end(), 0.0);
  table_starts_.resize(kTabled);
  table_values_.resize(kTabled * stored_);
  compute(numbers.data(), kTabled, table_starts_.data(), table_values_.data(), kTabled);
}

bool Pieces::look_up(const double* x, Index rows, std::int32_t* starts, double* values,
                     Index pitch) const {
  for (Index i = 0; i < rows; ++i) {
    if (!(x[i] >= 0.0 && x[i] < kTabled)) return false;
    starts[i] = static_cast<std::int32_t>(x[i]);
    if (starts[i] != x[i]) return false;
  }
  for (Index k = 0; k < stored_; ++k, values += pitch) {
    const double* table = table_values_.data() + k * kTabled;
    for (Index i = 0; i < rows; ++i) values[i] = table[starts[i]];
  }
  for (Index i = 0; i < rows; ++i) starts[i] = table_starts_[starts[i]];
  return true;
}

void Pieces::locate(const double* x, Index rows, std::int32_t* pieces) const {
  if (edges_.size() > kFewEdges) {
    for (Index i = 0; i < rows; ++i)
      pieces[i] = static_cast<std::int32_t>(std::upper_bound(edges_.begin(), edges_.end(), x[i]) -
                                            edges_.begin());
    return;
  }
  constexpr Index step = 64;
  for (Index first = 0; first < rows; first += step) {
    const Index count = std::min(step, rows - first);
    double passed[step] = {}; // counted in x's own type, so that the loop is vectorised
    for (const double edge : edges_)
      for (Index i = 0; i < count; ++i) passed[i] += x[first + i] >= edge ? 1.0 : 0.0;
    for (Index i = 0; i < count; ++i) pieces[first + i] = static_cast<std::int32_t>(passed[i]);
  }
}

/// A template argument of 0 stands for a size that is known only at run time.
template <Index Degree, Index Stored>
void Pieces::evaluate_as(const double* x, Index rows, std::int32_t* starts, double* values,
                         Index pitch) const {
  const Index degree = Degree ? Degree : degree_, stored = Stored ? Stored : stored_;
  for (Index i = 0; i < rows; ++i) {
    const Piece& piece = pieces_[starts[i]];
    const double* a = coefficients_.data() + starts[i] * (degree + 1) * stored;
    const double u = (x[i] - piece.origin) * piece.scale;
    const double v = (piece.end - x[i]) * piece.fall + piece.floor;
    double powers[(Degree ? Degree : kMaxDegree) + 1] = {1.0}, falling = v;
    for (Index j = 1; j <= degree; ++j) powers[j] = powers[j - 1] * u;
    for (Index j = degree - 1; j >= 0; --j, falling *= v) powers[j] *= falling;
    const auto function = [&](Index k) {
      double sum = a[k] * powers[0];
      for (Index j = 1; j <= degree; ++j) sum += a[j * stored + k] * powers[j];
      return sum;
    };
    starts[i] = piece.start;
    if constexpr (Stored > 0) {
      double found[Stored]; // all are computed before the first store, which might overlap `a`
      for (Index k = 0; k < Stored; ++k) found[k] = function(k);
      for (Index k = 0; k < Stored; ++k) values[k * pitch + i] = found[k];
    } else {
      for (Index k = 0; k < stored; ++k) values[k * pitch + i] = function(k);
    }
  }
}

void Pieces::compute(const double* x, Index rows, std::int32_t* starts, double* values,
                     Index pitch) const {
  locate(x, rows, starts);
  if (degree_ != 3) return evaluate_as<0, 0>(x, rows, starts, values, pitch);
  if (stored_ == 4) return evaluate_as<3, 4>(x, rows, starts, values, pitch);
  if (stored_ == 3) return evaluate_as<3, 3>(x, rows, starts, values, pitch);
  evaluate_as<3, 0>(x, rows, starts, values, pitch);
}

void Pieces::evaluate(const double* x, Index rows, std::int32_t* starts, double* values,
                      Index pitch) const {
  if (!look_up(x, rows, starts, values, pitch)) compute(x, rows, starts, values, pitch);
}

} // namespace slsfast::detail
