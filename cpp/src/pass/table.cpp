// The parallel loop over a table's blocks.
#include "pass/table.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "random.hpp"

namespace slsfast::detail {
namespace {

constexpr double kWorkPerThread = 1e5; // values; less is not worth waking a thread for
constexpr double kWorkPerRun = 100;    // values that take as long as finding a run of a sample
constexpr double kThreadMemory = 4e9;  // bytes that the threads' sums may take together
constexpr double kLargestBlock = 4e6;  // values in a block for a family whose calls are dear

std::vector<double> padded(const std::vector<double>& shift) {
  std::vector<double> values = by_column(static_cast<Index>(shift.size()));
  *std::copy(shift.begin(), shift.end(), values.begin()) = -1.0;
  return values;
}

/// Medians of evenly spaced rows that have weight. A constant column becomes exactly 0, a rare
/// dummy stays as it is, and no outlier moves them. If every median is within its column's
/// interquartile range of 0, the columns are centered well enough, and none is shifted.
std::vector<double> medians(const Inputs& inputs, const Kernels& kernels) {
  const Design& design = *inputs.design;
  const Index cols = design.cols(), rows = design.rows(), wanted = std::min<Index>(31, rows);
  const double* weights = inputs.sample_weight.data;
  std::vector<double> shift(cols);
  const std::vector<double> unshifted = padded(shift);
  const std::unique_ptr<Reader> reader = design.reader(kernels, unshifted.data());
  std::vector<std::pair<std::int32_t, double>>
      entries; // the column and value of each but the zeros
  Index found = 0;
  for (Index row = 0; found < wanted; ++row, ++found) {
    row = std::max(row, found * rows / wanted);
    while (weights && row < rows && !(weights[row] > 0.0)) ++row;
    if (row >= rows) break;
    const std::int32_t first = 0;
    reader->load(row, 1, -1);
    const SparseBlock x = reader->compressed({&first, 1});
    for (Index at = 0; at < x.starts[1]; ++at)
      if (std::isfinite(x.values[at])) entries.emplace_back(x.columns[at], x.values[at]);
  }
  std::sort(entries.begin(), entries.end());
  bool centered = true;
  std::vector<double> column;
  for (auto entry = entries.begin(); entry != entries.end();) {
    const std::int32_t j = entry->first;
    for (column.clear(); entry != entries.end() && entry->first == j; ++entry)
      column.push_back(entry->second);
    // Where zeros cost nothing, a column that has any is near enough to 0 as it is.
    const Index zeros = found - static_cast<Index>(column.size());
    if (!design.can_shift(j) || (zeros > 0 && design.skips_zeros())) continue;
    column.insert(std::lower_bound(column.begin(), column.end(), 0.0), zeros, 0.0);
    shift[j] = column[found / 2];
    centered &= std::abs(shift[j]) <= column[3 * found / 4] - column[found / 4];
  }
  return centered ? std::vector<double>(cols) : shift;
}

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); });
}

} // namespace

Table::Table(std::shared_ptr<const Inputs> inputs, const Family& family, Context& context,
             std::vector<double> shift)
    : inputs_(std::move(inputs)), family_(&family), context_(&context), shift_(std::move(shift)),
      rows_(inputs_->design->rows()) {}

Table::Table(std::shared_ptr<const Inputs> inputs, const Family& family, Context& context,
             bool centered)
    : Table(inputs, family, context, std::vector<double>(inputs->design->cols())) {
  try {
    if (centered) shift_ = medians(*inputs_, context.kernels());
  } catch (const UnknownCode&) {
    inputs_->check_matrix();
  }
}

std::vector<double> Table::padded_shift() const { return padded(shift_); }

Index Table::block_rows(const Scan& plan) const {
  const Design& design = *inputs_->design;
  Index rows = plan.reads_x ? design.block_rows(context_->kernels()) : 512;
  if (plan.calls_family) {
    const auto affordable = static_cast<Index>(kLargestBlock / (design.row_size() + 1));
    rows =
        std::max(rows, std::min(family_->traits().batch_rows, std::max<Index>(2048, affordable)));
  }
  return std::max<Index>(1, std::min(rows, runs_.empty() ? rows_ : run_rows_));
}

std::vector<std::unique_ptr<Reader>>
Table::scan(const Scan& plan, const std::function<Visitor(int, const Workplace&)>& begin) const {
  const Design& design = *inputs_->design;
  const Index step = block_rows(plan), run_rows = runs_.empty() ? rows_ : run_rows_;
  const Index per_run = (run_rows + step - 1) / step;
  const Index blocks = per_run * std::max<Index>(1, static_cast<Index>(runs_.size()));
  const auto locate = [&](Index index) {
    if (runs_.empty())
      return Span{index * step, std::min(step, rows_ - index * step), index * step};
    const Index run = index / per_run, within = index % per_run * step;
    return Span{runs_[run] + within, std::min(step, run_rows - within), run * run_rows + within};
  };

  const double work =
      static_cast<double>(rows_) * ((plan.reads_x ? design.row_size() : 0.0) + 4.0) +
      kWorkPerRun * static_cast<double>(runs_.size());
  const double useful =
      std::min({work / kWorkPerThread, kThreadMemory / (plan.bytes + 1.0),
                static_cast<double>(blocks), static_cast<double>(plan.most_parts)});
  const int parts =
      useful < 2.0 ? 1 : static_cast<int>(std::min<double>(useful, context_->threads()));
  const bool is_pass = plan.reads_x && counted_;
  const Index poll_mask = design.row_size() < 512 && step <= 512 ? 15 : 0;
  const std::vector<double> shift = padded_shift();
  std::vector<std::unique_ptr<Reader>> readers(parts);
  if (is_pass) context_->begin_pass();
  if (plan.prepare) plan.prepare(parts);
  try {
    context_->run(parts, [&](int part) {
      Reader& reader = *(readers[part] = design.reader(context_->kernels(), shift.data()));
      const Visitor visit = begin(part, {context_->kernels(), *family_, reader, cols(), step,
                                         [context = context_] { context->poll(); }});
      const Index first = blocks * part / parts, end = blocks * (part + 1) / parts;
      for (Index index = first; index < end; ++index) {
        const Span span = locate(index);
        if ((index & poll_mask) == 0) {
          if (part == 0 && is_pass)
            context_->set_share(static_cast<double>(index) / static_cast<double>(end));
          context_->poll();
        }
        if (plan.reads_x)
          reader.load(span.first, span.rows, index + 1 < end ? locate(index + 1).first : -1);
        visit(Block(span, *inputs_));
      }
    });
  } catch (const UnknownCode&) {
    inputs_->check_matrix();
  }
  context_->set_share(1.0);
  return readers;
}

std::vector<Sums> Table::run(const std::vector<Request>& requests) const {
  if (requests.empty()) return {};
  const Request& first = requests[0];
  if (first.size == 0.0 && first.basis.empty()) return answer(requests);
  const Table table = first.basis.empty() ? *this : in_basis(first.basis);
  if (first.size == 0.0) return table.answer(requests);
  const auto sized = make_family("negative_binomial", first.size, family_->traits().link);
  return table.with_family(*sized).answer(requests);
}

Table Table::in_basis(const std::vector<double>& basis) const {
  const Index side = cols() + 1;
  const auto alter = [&basis, side](Index, Index rows, double* x) {
    for (Index i = 0; i < rows; ++i, x += side - 1)
      for (Index j = side - 1; j > 0; --j) // from the last, as each needs only those before it
        x[j - 1] = std::inner_product(x, x + j, &basis[j * side + 1], basis[j * side]);
  };
  auto inputs = std::make_shared<Inputs>(*inputs_);
  inputs->design = derived_design(inputs_->design, padded_shift(), alter);
  Table table = *this;
  table.inputs_ = std::move(inputs);
  table.shift_.assign(shift_.size(), 0.0);
  return table;
}

std::vector<Sums> Table::answer(const std::vector<Request>& requests) const {
  std::vector<std::unique_ptr<Reader>> readers;
  std::vector<std::vector<std::unique_ptr<Worker>>> workers;
  const int predictors = family_->traits().predictors;
  Scan plan{false, false, 0.0, [&](int parts) { workers.resize(parts); }};
  for (const Request& request : requests) {
    plan.reads_x |= request.reads_x();
    plan.calls_family |= request.calls_family();
    if (request.memo) request.memo->resize(rows_ * (predictors > 1 ? predictors + 1 : 1));
    plan.bytes += worker_bytes(request, cols(), predictors);
  }
  readers = scan(plan, [&](int part, const Workplace& place) -> Visitor {
    for (const Request& request : requests) workers[part].push_back(make_worker(request, place));
    return [&own = workers[part]](const Block& block) {
      for (const auto& worker : own) worker->add(block);
    };
  });

  std::vector<Sums> answers(requests.size());
  for (std::size_t i = 0; i < requests.size(); ++i) {
    Sums& sums = answers[i];
    for (auto& own : workers) std::exchange(own[i], nullptr)->finish(sums);
    if (requests[i].job == Job::totals) {
      if (sums.totals[total::invalid] != 0.0) inputs_->check_vectors(family_->traits());
    } else if (requests[i].job != Job::null_loss && !all_finite(sums.gradient)) {
      inputs_->check_matrix(); // if X is sound, a trial step overflowed
    }
    if (requests[i].draw.most > 0) gather(sums.drawn, requests[i].draw.dense);
  }
  return answers;
}

Table Table::sample(Index rows, std::uint64_t seed) const {
  if (rows >= rows_ || !runs_.empty()) return *this;
  // One run at a random place in each of many equal strata: runs read fast, and strata cover
  // sorted data evenly.
  Table sample = uncounted();
  const Index worthwhile = std::min(inputs_->design->run_rows(), rows / 16);
  sample.run_rows_ = std::max(std::clamp<Index>(rows / 2048, 1, 64), worthwhile);
  const Index runs = rows / sample.run_rows_, stratum = rows_ / runs, longer = rows_ % runs;
  Random random(seed);
  for (Index k = 0; k < runs; ++k) {
    const Index first = k * stratum + k * longer / runs;
    const Index end = (k + 1) * stratum + (k + 1) * longer / runs;
    sample.runs_.push_back(first + random.below(end - first - sample.run_rows_ + 1));
  }
  sample.rows_ = runs * sample.run_rows_;
  return sample;
}

Table Table::with_family(const Family& family) const {
  Table table = *this;
  table.family_ = &family;
  return table;
}

Table Table::with_weights(VectorView weights) const {
  auto inputs = std::make_shared<Inputs>(*inputs_);
  inputs->sample_weight = weights;
  Table table = *this;
  table.inputs_ = std::move(inputs);
  return table;
}

Table Table::uncounted() const {
  Table table = *this;
  table.counted_ = false;
  return table;
}

} // namespace slsfast::detail
