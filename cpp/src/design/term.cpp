#include "design/term.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "errors.hpp"

namespace slsfast::detail {
namespace {

std::vector<Part> one_part(Column column) {
  std::vector<Part> parts(1);
  parts[0].columns.push_back(std::move(column));
  return parts;
}

void check(const Part& part) {
  if (part.columns.empty()) refuse("A term's part has no columns.");
  const bool any_codes = std::any_of(part.columns.begin(), part.columns.end(),
                                     [](const Column& one) { return one.slots().has_value(); });
  if (part.columns.size() > 1 ? any_codes || part.basis : any_codes && part.basis)
    refuse("A term's part must be one factor, numeric columns, or a basis of one column.");
}

void check(const Coding& coding, Index products) {
  const auto& [starts, columns, values] = coding.entries;
  const auto outside = [&](std::int32_t column) { return column < 0 || column >= coding.cols; };
  if (static_cast<Index>(starts.size()) != products + 1 || starts.front() != 0 ||
      !std::is_sorted(starts.begin(), starts.end()) || columns.size() != values.size() ||
      starts.back() != static_cast<Index>(columns.size()) || coding.cols < 0 ||
      std::any_of(columns.begin(), columns.end(), outside))
    refuse("A term's coding does not match its parts.");
}

} // namespace

void Coding::multiply(const double* coef, double* out) const {
  for (std::size_t row = 0; row + 1 < entries.starts.size(); ++row) {
    double sum = 0.0;
    for (Index at = entries.starts[row]; at < entries.starts[row + 1]; ++at)
      sum += entries.values[at] * coef[entries.columns[at]];
    out[row] = sum;
  }
}

void Coding::add_transposed(const double* values, double* sums) const {
  for (std::size_t row = 0; row + 1 < entries.starts.size(); ++row) {
    const double value = values[row];
    if (value == 0.0) continue;
    for (Index at = entries.starts[row]; at < entries.starts[row + 1]; ++at)
      sums[entries.columns[at]] += entries.values[at] * value;
  }
}

Term::Term(Column column) : Term(one_part(std::move(column))) {}

Term::Term(std::vector<Part> parts, double scale, std::shared_ptr<const Coding> coding)
    : parts_(std::move(parts)), scale_(scale), coding_(std::move(coding)), dummies_(scale == 1.0),
      dense_(!coding_) {
  if (parts_.empty()) refuse("A term has no parts.");
  for (const Part& part : parts_) {
    check(part);
    if (products_ * part.width() > kMostColumns)
      refuse("A term has more than ", kMostColumns, " columns.");
    const std::size_t known = offsets_.size();
    for (Index k = 1; k < part.stored(); ++k)
      for (std::size_t at = 0; at < known; ++at)
        offsets_.push_back(static_cast<std::int32_t>(offsets_[at] + k * products_));
    products_ *= part.width();
    dummies_ &= part.is_factor();
    dense_ &= !part.is_factor() && part.stored() == part.width();
  }
  if (coding_) check(*coding_, products_);
}

const Column* Term::plain_column() const {
  const bool plain = dense_ && products_ == 1 && parts_.size() == 1 && !parts_[0].basis;
  return plain && scale_ == 1.0 ? &parts_[0].columns[0] : nullptr;
}

void Term::find_flaws(Index first, Index rows, Index place, Flaws& flaws) const {
  const Index before = flaws.count;
  std::vector<double> buffer(rows * stored());
  const auto check_numbers = [&](const double* values) {
    for (Index i = 0; i < rows; ++i)
      if (!std::isfinite(values[i])) flaws.note(first + i, place, values[i]);
  };
  for (const Part& part : parts_) {
    for (const Column& column : part.columns) {
      const double* values = column.read(first, rows, buffer.data());
      if (!column.slots()) check_numbers(values);
      for (Index i = 0; column.slots() && i < rows; ++i)
        if (values[i] < 0 || values[i] >= static_cast<double>(column.slots()->size()))
          flaws.note(first + i, place, std::numeric_limits<double>::quiet_NaN());
    }
  }
  if (flaws.count > before || dummies_ || plain_column()) return;
  std::vector<std::int32_t> starts(rows); // sound numbers may still have a product that overflows
  TermEvaluator().evaluate(*this, first, rows, starts.data(), buffer.data(), rows);
  for (Index k = 0; k < stored(); ++k) check_numbers(buffer.data() + k * rows);
}

const std::int32_t* read_codes(const Column& factor, Index first, Index rows,
                               std::int32_t* buffer) {
  const std::int32_t* codes = factor.read(first, rows, buffer);
  const auto levels = static_cast<std::uint32_t>(factor.slots()->size());
  std::uint32_t unknown = 0;
  for (Index i = 0; i < rows; ++i) unknown |= static_cast<std::uint32_t>(codes[i]) >= levels;
  if (unknown) throw UnknownCode{};
  return codes;
}

void TermEvaluator::read_numbers(const Part& part, Index first, Index rows, double* values,
                                 Index pitch) {
  if (part.basis) {
    x_.resize(rows);
    const double* x = part.columns[0].read(first, rows, x_.data());
    return part.basis->evaluate(x, rows, starts_.data(), values, pitch);
  }
  for (const Column& column : part.columns) {
    if (const double* x = column.read(first, rows, values); x != values)
      std::copy_n(x, rows, values);
    values += pitch;
  }
}

void TermEvaluator::evaluate(const Term& term, Index first, Index rows, std::int32_t* starts,
                             double* values, Index pitch) {
  starts_.resize(rows);
  std::int32_t* own = starts_.data();
  std::fill_n(starts, rows, 0);
  std::int32_t stride = 1;
  Index known = 0; // how many products of the numeric parts so far are in `values`
  for (const Part& part : term.parts()) {
    if (part.is_factor()) {
      const std::int32_t* codes = read_codes(part.columns[0], first, rows, own);
      const std::int32_t* slots = part.columns[0].slots()->data();
      for (Index i = 0; i < rows; ++i) own[i] = slots[codes[i]];
    } else if (known == 0) {
      read_numbers(part, first, rows, values, pitch);
      known = part.stored();
    } else {
      values_.resize(rows * part.stored());
      read_numbers(part, first, rows, values_.data(), rows);
      for (Index k = part.stored() - 1; k >= 0; --k) { // downwards, since k = 0 is done in place
        const double* by = values_.data() + k * rows;
        for (Index at = 0; at < known; ++at) {
          const double* from = values + at * pitch;
          double* to = values + (k * known + at) * pitch;
          for (Index i = 0; i < rows; ++i) to[i] = from[i] * by[i];
        }
      }
      known *= part.stored();
    }
    if (part.is_factor() || part.basis)
      for (Index i = 0; i < rows; ++i)
        starts[i] = (starts[i] | own[i]) < 0 ? -1 : starts[i] + own[i] * stride;
    stride *= static_cast<std::int32_t>(part.width());
  }
  if (term.scale() == 1.0) return;
  if (known == 0) std::fill_n(values, rows, term.scale());
  for (Index k = 0; k < known; ++k)
    for (Index i = 0; i < rows; ++i) values[k * pitch + i] *= term.scale();
}

} // namespace slsfast::detail
