#include "solve/wide/compact.hpp"

#include <algorithm>
#include <numeric>

#include "limits.hpp"

namespace slsfast::detail {
namespace {

/// An entry takes 12 bytes, and a column 8 in each of a fit's twenty vectors.
constexpr double kMostEntriesPerColumn = 8;

/// Inputs that own their matrix. Their vectors are the caller's.
struct Repacked : Inputs {
  using Inputs::Inputs;
  std::vector<double> values;
  std::vector<std::int32_t> columns, starts;
};

bool suits(const Table& table, const Options& options) {
  const Design& design = *table.inputs().design;
  const double entries = design.row_size() * static_cast<double>(design.rows() + 1);
  const bool penalised = options.alpha > 0.0 && options.penalty_groups.empty() &&
                         !options.subsample &&
                         (options.method == Method::automatic || options.method == Method::sls);
  const bool few = entries <= kMostEntriesPerColumn * static_cast<double>(design.cols());
  return penalised && design.skips_zeros() && design.cols() > kMaxCoefficients &&
         design.cols() * table.family().traits().predictors <= kMaxWideCoefficients &&
         entries < INT32_MAX && (few || design.run_rows() > 1);
}

SparseBuffer copy_of(const Design& design, Context& context) {
  std::vector<double> unshifted = by_column(design.cols());
  const std::unique_ptr<Reader> reader = design.reader(context.kernels(), unshifted.data());
  const Index step = design.block_rows(context.kernels());
  std::vector<std::int32_t> all(step);
  std::iota(all.begin(), all.end(), 0);
  SparseBuffer copy;
  copy.clear();
  const auto entries =
      static_cast<std::size_t>(design.row_size() * static_cast<double>(design.rows() + 1)) + 1;
  copy.columns.reserve(entries);
  copy.values.reserve(entries);
  for (Index first = 0; first < design.rows(); first += step, context.poll()) {
    const Index rows = std::min(step, design.rows() - first);
    reader->load(first, rows, -1);
    const SparseBlock block = reader->compressed({all.data(), rows});
    const Index before = copy.starts.back();
    for (Index i = 1; i <= rows; ++i) copy.starts.push_back(before + block.starts[i]);
    copy.columns.insert(copy.columns.end(), block.columns, block.columns + block.starts[rows]);
    copy.values.insert(copy.values.end(), block.values, block.values + block.starts[rows]);
  }
  return copy;
}

template <class Value>
std::vector<Value> chosen(const std::vector<Value>& values, const std::vector<Index>& kept,
                          Index cols) {
  std::vector<Value> some;
  for (std::size_t at = 0; at < values.size(); at += cols)
    for (const Index j : kept) some.push_back(values[at + j]);
  return some;
}

} // namespace

std::optional<Compact> Compact::of(const Data& data, const Options& options,
                                   const Coefficients* model) {
  const auto* table = dynamic_cast<const Table*>(&data);
  if (!table || !suits(*table, options)) return std::nullopt;
  const Inputs& inputs = table->inputs();
  inputs.check_matrix(); // while its columns have their names
  const Index cols = data.cols();
  SparseBuffer copy = copy_of(*inputs.design, data.context());

  std::vector<std::int32_t> places(cols);
  for (const std::int32_t j : copy.columns) places[j] = 1;
  if (!model && options.start) model = &*options.start;
  for (std::size_t at = 0; model && at < model->coef.size(); ++at)
    places[at % cols] |= model->coef[at] != 0.0;
  std::vector<Index> kept;
  for (Index j = 0; j < cols; ++j) {
    // An empty column's coefficient is 0, unless it is free or its bounds forbid that.
    const bool free = !options.penalty_weights.empty() && options.penalty_weights[j] == 0.0;
    const bool pushed =
        !options.bounds.empty() && (options.bounds[j].lower > 0.0 || options.bounds[j].upper < 0.0);
    if (!places[j] && !free && !pushed) continue;
    places[j] = static_cast<std::int32_t>(kept.size());
    kept.push_back(j);
  }
  for (std::int32_t& j : copy.columns) j = places[j];

  std::vector<std::int32_t> starts(copy.starts.begin(), copy.starts.end());
  const auto repacked = std::make_shared<Repacked>(
      sparse_design(copy.values.data(), copy.columns.data(), starts.data(), data.rows(),
                    static_cast<Index>(kept.size()), true),
      inputs);
  repacked->values = std::move(copy.values);
  repacked->columns = std::move(copy.columns);
  repacked->starts = std::move(starts);
  Compact compact{cols, kept, Table(repacked, data.family(), data.context(), options.fit_intercept),
                  options};
  compact.options.penalty_weights = chosen(options.penalty_weights, kept, cols);
  compact.options.bounds = chosen(options.bounds, kept, cols);
  if (options.start) compact.options.start = compact.narrowed(*options.start);
  return compact;
}

Coefficients Compact::narrowed(const Coefficients& model) const {
  return {chosen(model.coef, kept, cols), model.intercept};
}

Result Compact::widened(Result result) const {
  std::vector<double> coef(result.intercept.size() * cols);
  for (std::size_t at = 0; at < result.coef.size(); ++at)
    coef[at / kept.size() * cols + kept[at % kept.size()]] = result.coef[at];
  result.coef = std::move(coef);
  for (std::vector<Index>* columns : {&result.aliased, &result.separated})
    for (Index& j : *columns) j = j < 0 ? j : kept[j];
  for (Iterate& iterate : result.trace) iterate.coef = {};
  return result;
}

} // namespace slsfast::detail
