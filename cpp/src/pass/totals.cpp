// Sums and extremes of everything but X. It also notices bad values, for Inputs to explain.
#include <cmath>
#include <limits>

#include "family/classes.hpp"
#include "family/stirling.hpp"
#include "pass/inputs.hpp"
#include "pass/worker.hpp"

namespace slsfast::detail {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kLargest = std::numeric_limits<double>::max();

double log_gamma(double x) {
  return (x - 0.5) * std::log(x) - x + 0.9189385332046727 + stirling_remainder(x);
}

class TotalsWorker final : public Worker {
public:
  explicit TotalsWorker(const Workplace& place)
      : kernels_(place.kernels), family_(place.family), traits_(family_.traits()),
        exposures_(place.by_row()) {
    const int classes = classes_of(traits_);
    sums_.totals.resize(total::first_class + classes);
    sums_.peaks.assign(peak::size, -kInfinity);
  }

  void add(const Block& block) override {
    double count = static_cast<double>(block.rows), weight = count, least = 1.0;
    if (block.weights) {
      const Summary weights = summarize(block.weights, block, {0.0, kLargest});
      count = weights.count;
      weight = weights.weight;
      least = weights.least;
    }
    sums_.totals[total::count] += count;
    sums_.totals[total::weight] += weight;
    raise(peak::minus_weight, -least);
    if (block.y) add_response(block);
    if (block.y && block.weights && sums_.totals[total::invalid] == 0.0) add_groups(block);
    if (block.offset) add_offset(block);
    if (block.clusters) add_clusters(block);
  }

  void finish(Sums& sums) override { sums += sums_; }

private:
  void raise(std::size_t which, double value) {
    sums_.peaks[which] = std::max(sums_.peaks[which], value);
  }

  Summary summarize(const double* values, const Block& block, Interval allowed) {
    const Summary summary =
        kernels_.summarize(block.rows, values, block.weights, std::max(allowed.lower, -kLargest),
                           std::min(allowed.upper, kLargest));
    sums_.totals[total::invalid] += summary.outside;
    return summary;
  }

  void add_response(const Block& block) {
    const Summary y = summarize(block.y, block, traits_.response);
    if (y.outside > 0.0) return;
    sums_.totals[total::response] += y.sum;
    raise(peak::y, y.largest);
    raise(peak::minus_y, -y.least);
    if (sums_.totals.size() > total::first_class) {
      for (Index i = 0; i < block.rows; ++i) {
        const int label = static_cast<int>(block.y[i]);
        sums_.totals[total::invalid] += label != block.y[i];
        sums_.totals[total::first_class + label] += block.weight(i);
      }
    } else if (y.not_binary == 0.0) {
      if (y.least == 0.0) sums_.totals[total::saturated] += (y.weight - y.sum) * saturated(0.0);
      if (y.largest == 1.0) sums_.totals[total::saturated] += y.sum * saturated(1.0);
    } else {
      double sum = 0.0;
      for (Index i = 0; i < block.rows; ++i) sum += block.weight(i) * saturated(block.y[i]);
      sums_.totals[total::saturated] += sum;
    }
  }

  /// Signs that a weight is an exposure or a number of trials, and no count of repeated rows. For
  /// trials, the likelihood also has the number of ways to choose the successes.
  void add_groups(const Block& block) {
    const bool binary = traits_.response.lower == 0.0 && traits_.response.upper == 1.0;
    const bool counts = traits_.response.lower == 0.0 && !traits_.estimates_dispersion;
    bool fractions = false;
    for (Index i = 0; i < block.rows; ++i) {
      const double weight = block.weights[i], y = block.y[i];
      fractions |= !is_whole(weight) || (counts && weight > 0.0 && weight != 1.0 && !is_whole(y));
      if (binary && y > 0.0 && y < 1.0)
        sums_.totals[total::log_choices] +=
            log_factorial(weight) - log_factorial(weight * y) - log_factorial(weight * (1 - y));
    }
    sums_.totals[total::fractions] += fractions;
  }

  static bool is_whole(double value) { return value >= 0x1p52 || value + 0x1p52 - 0x1p52 == value; }

  double log_factorial(double value) {
    const double whole = std::nearbyint(value);
    if (whole >= 1024.0 || std::abs(value - whole) > 1e-9) return log_gamma(value + 1);
    while (static_cast<double>(factorials_.size()) <= whole)
      factorials_.push_back(log_gamma(static_cast<double>(factorials_.size()) + 1));
    return factorials_[static_cast<std::size_t>(whole)];
  }

  /// Small counts are looked up, as their log-factorials would cost more than the pass.
  double saturated(double y) {
    if (!(y >= 0.0 && y < 1024.0)) return family_.saturated(y);
    const int count = static_cast<int>(y);
    if (count != y) return family_.saturated(y);
    while (static_cast<int>(known_.size()) <= count)
      known_.push_back(family_.saturated(static_cast<double>(known_.size())));
    return known_[count];
  }

  void add_clusters(const Block& block) {
    raise(peak::cluster, kernels_.summarize(block.rows, block.clusters, nullptr, 0.0, 0.0).largest);
    bool valid = true;
    for (Index i = 0; i < block.rows; ++i) {
      const double cluster = block.clusters[i];
      valid &= (cluster >= 0.0) & (cluster < kInfinity) & is_whole(cluster);
    }
    sums_.totals[total::invalid] += !valid;
  }

  void add_offset(const Block& block) {
    const double bound = traits_.log_link ? kMaxLogOffset : kLargest;
    const Summary offset = summarize(block.offset, block, {-bound, bound});
    sums_.totals[total::offset] += offset.sum;
    raise(peak::offset, offset.largest);
    raise(peak::minus_offset, -offset.least);
    if (!traits_.log_link) return;
    kernels_.exponentiate(block.rows, block.offset, exposures_.data());
    sums_.totals[total::exposure] += summarize(exposures_.data(), block, {}).sum;
  }

  const Kernels& kernels_;
  const Family& family_;
  const FamilyTraits& traits_;
  std::vector<double> exposures_, known_, factorials_;
  Sums sums_;
};

} // namespace

std::unique_ptr<Worker> totals_worker(const Workplace& place) {
  return std::make_unique<TotalsWorker>(place);
}

} // namespace slsfast::detail
