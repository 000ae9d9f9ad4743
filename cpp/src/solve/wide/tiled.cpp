#include "solve/wide/tiled.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <utility>

#include "design/tiles.hpp"
#include "pass/table.hpp"

namespace slsfast::detail {
namespace {

/// The index may take half of what an entry takes in a CSR matrix. A 1 takes a third.
constexpr double kMostBytesPerEntry = 6;
/// An index of this size is allowed whatever the entries are.
constexpr double kNegligibleBytes = 64e6;
/// Coefficients in a run that one thread copies.
constexpr Index kRun = 1 << 16;

} // namespace

/// The index, and the room that products with it need.
class TiledRows {
public:
  /// One thread's rows.
  struct Share {
    Share(Index head_cols, Index cols) : head(head_cols), tail(cols) {}

    Index first = 0, rows = 0, banded = 0;
    Tiles head, tail;
    std::vector<double> moves, weighted; // a run of the rows for each predictor
    std::vector<double> sums;            // for each coefficient; 0 between products
  };

  Context& context;
  Index side, head_side;
  const double* weights;
  std::vector<std::unique_ptr<Share>> shares = {};
  std::vector<double> coef = {}; // 0 between products
};

namespace {

using Share = TiledRows::Share;

double end_band(Share& share) {
  const Index first = std::exchange(share.banded, share.rows);
  return share.head.end_band(first) + share.tail.end_band(first);
}

/// Returns the bytes of any bands that the block completes.
double put_block(Share& share, const Block& block, Reader& reader, const Head& head,
                 std::vector<std::int32_t>& all) {
  if (share.rows == 0) share.first = block.position;
  all.resize(block.rows);
  std::iota(all.begin(), all.end(), 0);
  const SparseBlock x = reader.compressed({all.data(), block.rows});
  all.resize(x.starts[x.rows]); // Looked up in a loop of their own, the places arrive together.
  for (Index at = 0; at < x.starts[x.rows]; ++at) all[at] = head.places[x.columns[at]];
  double bytes = 0.0;
  for (Index i = 0; i < x.rows; ++i) {
    for (Index at = x.starts[i]; block.weight(i) > 0.0 && at < x.starts[i + 1]; ++at) {
      const bool in_head = all[at] >= 0;
      (in_head ? share.head : share.tail)
          .put(share.rows - share.banded, in_head ? all[at] : x.columns[at], x.values[at]);
    }
    if (++share.rows - share.banded == Tiles::kBandRows) bytes += end_band(share);
  }
  return bytes;
}

class ProductsByTiles final : public Products {
public:
  ProductsByTiles(std::shared_ptr<TiledRows> rows,
                  std::shared_ptr<const std::vector<double>> factors, Index blocks)
      : owner_(std::move(rows)), rows_(*owner_), factors_(std::move(factors)), blocks_(blocks),
        classes_(static_cast<Index>(factors_->size()) /
                 (rows_.shares.back()->first + rows_.shares.back()->rows)) {}

  Vector to_head(const std::vector<Index>& tail, const Vector& values) override {
    const bool moves = !values.isZero(0.0);
    rows_.coef.resize(blocks_ * rows_.side);
    for_tail(tail, [&](Index at) { rows_.coef[tail[at]] = values[at]; });
    Matrix images = Matrix::Zero(blocks_ * rows_.head_side, shares());
    rows_.context.run(shares(), [&](int part) {
      Share& share = *rows_.shares[part];
      share.moves.assign(blocks_ * share.rows, 0.0);
      for (Index k = 0; moves && k < blocks_; ++k)
        share.tail.multiply(rows_.coef.data() + k * rows_.side + 1,
                            share.moves.data() + k * share.rows, poll_);
      if (moves) weigh(share, share.moves);
      for (Index k = 0; moves && k < blocks_; ++k) {
        const double* r = share.weighted.data() + k * share.rows;
        double* image = &images(k * rows_.head_side, part);
        image[0] = Eigen::Map<const Vector>(r, share.rows).sum();
        share.head.add_transposed(r, image + 1, poll_);
      }
    });
    return images.rowwise().sum();
  }

  Vector to_tail(const std::vector<Index>& tail, const Vector& head) override {
    rows_.context.begin_pass();
    const bool moves = !head.isZero(0.0);
    rows_.context.run(shares(), [&](int part) {
      Share& share = *rows_.shares[part];
      share.weighted = share.moves;
      for (Index k = 0; moves && k < blocks_; ++k) {
        const double* coef = head.data() + k * rows_.head_side;
        Eigen::Map<Vector> eta(share.weighted.data() + k * share.rows, share.rows);
        eta.array() += coef[0];
        share.head.multiply(coef + 1, eta.data(), poll_);
      }
      weigh(share, share.weighted);
      share.sums.assign(blocks_ * rows_.side, 0.0);
      for (Index k = 0; k < blocks_; ++k)
        share.tail.add_transposed(share.weighted.data() + k * share.rows,
                                  share.sums.data() + k * rows_.side + 1, poll_);
    });
    Vector image(tail.size());
    for_tail(tail, [&](Index at) {
      rows_.coef[tail[at]] = image[at] = 0.0;
      for (const auto& share : rows_.shares) image[at] += share->sums[tail[at]];
    });
    return image;
  }

private:
  int shares() const { return static_cast<int>(rows_.shares.size()); }

  template <class Visit> void for_tail(const std::vector<Index>& tail, Visit visit) const {
    rows_.context.for_runs(static_cast<Index>(tail.size()), kRun, [&](Index first, Index count) {
      for (Index at = first; at < first + count; ++at) visit(at);
    });
  }

  /// share.weighted = W·moves, which may be the same array.
  void weigh(Share& share, const std::vector<double>& moves) const {
    const Index rows = share.rows;
    share.weighted.resize(moves.size());
    const double* factors = factors_->data() + share.first * classes_;
    double* out = share.weighted.data();
    if (classes_ == 1) {
      for (Index i = 0; i < rows; ++i) out[i] = factors[i] == 0.0 ? 0.0 : factors[i] * moves[i];
      return;
    }
    // (diag(p) − ppᵀ)·v is p times v less its mean. The first class may have no coefficients.
    for (Index i = 0; i < rows; ++i) {
      const double* p = factors + (i + 1) * classes_ - blocks_;
      const double weight = rows_.weights ? rows_.weights[share.first + i] : 1.0;
      double mean = 0.0;
      for (Index k = 0; k < blocks_; ++k) mean += p[k] * moves[k * rows + i];
      for (Index k = 0; k < blocks_; ++k)
        out[k * rows + i] = weight > 0.0 ? weight * p[k] * (moves[k * rows + i] - mean) : 0.0;
    }
  }

  std::shared_ptr<TiledRows> owner_;
  TiledRows& rows_;
  std::shared_ptr<const std::vector<double>> factors_;
  Index blocks_, classes_;
  Poll poll_ = [this] { rows_.context.poll(); };
};

} // namespace

std::shared_ptr<TiledRows> tile_rows(Problem& problem, const Head& head) {
  const auto* table = dynamic_cast<const Table*>(&problem.data);
  if (!table) return nullptr;
  const auto rows = static_cast<double>(table->rows());
  const double allowed = std::max(kNegligibleBytes, kMostBytesPerEntry * rows * table->row_size());
  // Each class has four values a row: two sets of probabilities, its moves and their image.
  std::atomic<std::int64_t> bytes{32 * (problem.traits.predictors - 1) * table->rows()};
  const auto fits = [&] { return static_cast<double>(bytes) <= allowed; };
  if (!fits()) return nullptr;

  auto tiled = std::make_shared<TiledRows>(
      TiledRows{problem.context(), problem.side, head.side, table->inputs().sample_weight.data});
  table->scan({true, false, 16.0 * static_cast<double>(problem.size()),
               [&](int parts) { tiled->shares.resize(parts); }},
              [&](int part, const Workplace& place) -> Table::Visitor {
                auto& share = tiled->shares[part];
                share = std::make_unique<Share>(head.side - 1, table->cols());
                return [&, &reader = place.reader,
                        room = std::vector<std::int32_t>()](const Block& block) mutable {
                  if (!fits()) return;
                  bytes += static_cast<std::int64_t>(put_block(*share, block, reader, head, room));
                };
              });
  for (const auto& share : tiled->shares) {
    bytes += static_cast<std::int64_t>(end_band(*share));
    share->head.close();
    share->tail.close();
  }
  return fits() ? tiled : nullptr;
}

std::unique_ptr<Products> products_by_tiles(std::shared_ptr<TiledRows> rows,
                                            std::shared_ptr<const std::vector<double>> factors,
                                            Index blocks) {
  return std::make_unique<ProductsByTiles>(std::move(rows), std::move(factors), blocks);
}

} // namespace slsfast::detail
