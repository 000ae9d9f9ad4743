// Copying the rows that a pass has drawn, and making a table of the copy.
#include <algorithm>
#include <utility>

#include "pass/table.hpp"

namespace slsfast::detail {
namespace {

/// Rows copied by one call of a reader. Their float64 values stay in the second-level cache.
constexpr Index kValuesAtOnce = 1 << 15;
/// Fewer rows than this are not worth a thread of their own.
constexpr Index kRowsPerThread = 2048;
/// A row that had this chance or more adds so little noise that it counts as certain.
constexpr double kNearlyCertain = 0.8;

/// Call `use(list, position)` on the tickets from `first` to `end`, a few at a time, with their
/// rows loaded.
template <class Use>
void visit(Reader& reader, const Rows& rows, Index first, Index end, Index window, Use use) {
  const Index most = std::max<Index>(16, kValuesAtOnce / (rows.dense.empty() ? 16 : rows.cols));
  std::vector<std::int32_t> list;
  for (Index at = first; at < end; at += static_cast<Index>(list.size())) {
    const Index origin = rows.tickets[at].row;
    list.clear();
    for (Index k = at; k < std::min(end, at + most) && rows.tickets[k].row < origin + window; ++k)
      list.push_back(static_cast<std::int32_t>(rows.tickets[k].row - origin));
    reader.load(origin, list.back() + 1, -1);
    use(RowList{list.data(), static_cast<Index>(list.size())}, at);
  }
}

void append(SparseBuffer& to, const SparseBlock& block) {
  const Index before = to.starts.back(), count = block.starts[block.rows];
  for (Index i = 1; i <= block.rows; ++i) to.starts.push_back(before + block.starts[i]);
  to.columns.insert(to.columns.end(), block.columns, block.columns + count);
  to.values.insert(to.values.end(), block.values, block.values + count);
}

/// Inputs that own their rows.
struct Copied : Inputs {
  using Inputs::Inputs;
  std::shared_ptr<const Rows> rows;
  std::vector<double> own_weights, own_halves;
  std::vector<std::int32_t> starts; // a design's two index arrays have one type
};

} // namespace

void Table::gather(Drawn& drawn, bool dense) const {
  drawn.thin();
  if (drawn.tickets.empty()) return;
  const Design& design = *inputs_->design;
  const auto rows = std::make_shared<Rows>();
  rows->cols = design.cols();
  rows->tickets = std::exchange(drawn.tickets, {});
  const Index count = rows->count(), cols = rows->cols;
  if (dense) rows->dense.resize(count * cols);
  prefer_huge_pages(rows->dense.data(), rows->dense.size() * sizeof(float));
  const std::pair<const double*, std::vector<double>*> vectors[] = {
      {inputs_->y.data, &rows->y},
      {inputs_->sample_weight.data, &rows->weights},
      {inputs_->offset.data, &rows->offset}};
  for (const auto& [from, to] : vectors) to->resize(from ? count : 0);

  const int parts =
      static_cast<int>(std::min<Index>(context_->threads(), 1 + count / kRowsPerThread));
  const std::vector<double> shift = padded_shift();
  std::vector<SparseBuffer> compressed(parts);
  context_->run(parts, [&](int part) {
    const Index first = count * part / parts, end = count * (part + 1) / parts;
    const std::unique_ptr<Reader> reader = design.reader(context_->kernels(), shift.data());
    std::vector<double> values;
    compressed[part].clear();
    visit(*reader, *rows, first, end, design.window_rows(context_->kernels()),
          [&](RowList list, Index at) {
            context_->poll();
            if (!dense) return append(compressed[part], reader->compressed(list));
            values.resize(list.count * cols);
            reader->copy_rows(list, values.data(), cols);
            std::transform(values.begin(), values.end(), rows->dense.begin() + at * cols,
                           [](double value) { return static_cast<float>(value); });
          });
    for (const auto& [from, to] : vectors)
      for (Index k = first; from && k < end; ++k) (*to)[k] = from[rows->tickets[k].row];
  });
  if (!dense) rows->sparse = std::move(compressed[0]);
  for (int part = 1; !dense && part < parts; ++part)
    append(rows->sparse,
           compressed[part].block(static_cast<Index>(compressed[part].starts.size()) - 1));
  drawn.pieces.push_back(rows);
}

Table Table::for_many_passes() const {
  if (runs_.empty() || family_->traits().batch_rows == 0) return *this;
  Drawn drawn;
  drawn.most = rows_;
  for (const Index first : runs_)
    for (Index row = first; row < first + run_rows_; ++row) drawn.tickets.push_back({row, 1, 1});
  gather(drawn, false);
  return with_rows(drawn).value_or(*this);
}

std::optional<Table> Table::with_rows(const Drawn& drawn) const {
  const std::shared_ptr<const Rows> rows = drawn.joined();
  if (!rows) return std::nullopt;
  const Index count = rows->count();
  std::vector<double> weights(count), halves(count);
  bool second = false;
  for (Index i = 0; i < count; ++i) {
    const double chance = std::min(1.0, rows->tickets[i].score / drawn.threshold);
    weights[i] = (rows->weights.empty() ? 1.0 : rows->weights[i]) / chance;
    halves[i] = chance >= kNearlyCertain ? 0.5 : (second = !second);
  }

  const SparseBuffer& sparse = rows->sparse;
  if (sparse.columns.size() > INT32_MAX) return std::nullopt;
  std::vector<std::int32_t> starts(sparse.starts.begin(), sparse.starts.end());
  const std::shared_ptr<const Design> design =
      sparse.starts.empty() ? row_design(rows->dense.data(), true, count, rows->cols, rows->cols)
                            : sparse_design(sparse.values.data(), sparse.columns.data(),
                                            starts.data(), count, rows->cols, true);
  const VectorView offset = rows->offset.empty() ? VectorView() : VectorView(rows->offset);
  const auto copied = std::make_shared<Copied>(design, Observations{rows->y, weights, offset});
  copied->halves = halves;
  copied->rows = rows;
  copied->own_weights = std::move(weights);
  copied->own_halves = std::move(halves);
  copied->starts = std::move(starts);
  return Table(copied, *family_, *context_, false).uncounted();
}

} // namespace slsfast::detail
