// Data in memory, or a sample of its rows, which is never a copy.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "limits.hpp"
#include "pass/data.hpp"
#include "pass/inputs.hpp"
#include "pass/worker.hpp"

namespace slsfast::detail {

class Table final : public Data {
public:
  /// With `centered`, each column is shifted by the median of a few of its rows.
  Table(std::shared_ptr<const Inputs> inputs, const Family& family, Context& context,
        bool centered);
  Table(std::shared_ptr<const Inputs> inputs, const Family& family, Context& context,
        std::vector<double> shift);

  Index rows() const override { return rows_; }
  const std::vector<double>& shift() const override { return shift_; }
  const Family& family() const override { return *family_; }
  Context& context() const override { return *context_; }
  double gram_cost() const override { return inputs_->design->gram_cost(); }
  double row_size() const override { return inputs_->design->row_size(); }
  std::vector<Sums> run(const std::vector<Request>& requests) const override;
  Table sample(Index rows, std::uint64_t seed) const override;

  const Inputs& inputs() const { return *inputs_; }
  /// The shift, laid out for a reader.
  std::vector<double> padded_shift() const;

  /// The same rows, with X·coef as a column for each of `columns`, and with X·offset_coef added to
  /// the offset unless it is empty.
  Table project(const std::vector<std::vector<double>>& columns,
                const std::vector<double>& offset_coef = {}) const;
  /// A table of rows that were drawn from this one, or from the data that it is a sample of. Each
  /// has its weight divided by its chance. Nothing if no row was drawn.
  std::optional<Table> with_rows(const Drawn& drawn) const;
  /// The same sample, but copied if the family's calls are dear, as each short run would take one.
  Table for_many_passes() const;
  Table with_family(const Family& family) const;
  /// The same X with other weights, which must outlive the result.
  Table with_weights(VectorView weights) const;
  /// A table whose reads are not counted as passes.
  Table uncounted() const;

  /// What one thread does with each of its blocks.
  using Visitor = std::function<void(const Block&)>;
  struct Scan {
    bool reads_x = true, calls_family = true;
    double bytes = 0.0; ///< What each thread allocates.
    std::function<void(int parts)> prepare = {};
    int most_parts = kMaxThreads;
  };
  /// Split the rows among threads, which each call `begin(part, place)` and then what it returns.
  /// The readers are returned, as what `begin` made may refer to them.
  std::vector<std::unique_ptr<Reader>>
  scan(const Scan& plan, const std::function<Visitor(int, const Workplace&)>& begin) const;

private:
  Index block_rows(const Scan& plan) const;
  std::vector<Sums> answer(const std::vector<Request>& requests) const;
  /// Copy the rows that hold tickets.
  void gather(Drawn& drawn, bool dense) const;
  /// The same rows, read as Request::basis describes.
  Table in_basis(const std::vector<double>& basis) const;

  std::shared_ptr<const Inputs> inputs_;
  const Family* family_;
  Context* context_;
  std::vector<double> shift_;
  Index rows_;
  // A sample is runs of `run_rows_` consecutive rows. With no runs, the table is all the rows.
  std::vector<Index> runs_;
  Index run_rows_ = 0;
  bool counted_ = true;
};

} // namespace slsfast::detail
