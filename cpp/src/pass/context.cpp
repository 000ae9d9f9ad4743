#include "pass/context.hpp"

#include <algorithm>
#include <cmath>
#include <exception>
#include <fstream>
#include <utility>
#include <vector>

#include "errors.hpp"
#include "limits.hpp"

#ifdef _OPENMP
#include <omp.h>
#ifndef _WIN32
#include <unistd.h>
#endif
#endif

namespace slsfast::detail {
namespace {

/// Ends a part after another has thrown.
struct Cancelled {};

} // namespace

#ifdef _OPENMP
namespace {

#ifdef _WIN32
bool forked() { return false; }
#else
const pid_t kLoadedIn = getpid();
/// libgomp hangs in a forked child whose parent had started threads.
bool forked() { return getpid() != kLoadedIn; }
#endif

/// The CPU quota of cgroup v2 or v1. With none, the file says "max" or −1.
int quota_threads() {
  double quota = 0.0, period = 0.0;
  if (std::ifstream limit("/sys/fs/cgroup/cpu.max"); limit) {
    limit >> quota >> period;
  } else {
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_quota_us") >> quota;
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? static_cast<int>(std::ceil(quota / period)) : kMaxThreads;
}

} // namespace

bool has_openmp() { return true; }
int available_threads() {
  return std::max(1, std::min({omp_get_max_threads(), omp_get_num_procs(), quota_threads()}));
}
#else
bool has_openmp() { return false; }
int available_threads() { return 1; }
#endif

Context::Context(int n_threads, Progress progress)
    : kernels_(detail::kernels()), threads_(n_threads), progress_(std::move(progress)),
      polled_(std::chrono::steady_clock::now()) {
  if (n_threads < 0 || n_threads > kMaxThreads)
    refuse("n_threads must be from 1 to ", kMaxThreads, ", not ", n_threads, ".");
}

int Context::threads() const {
  if (threads_ == 0) threads_ = available_threads(); // small fits never ask
  return threads_;
}

void Context::run(int parts, const std::function<void(int)>& work) {
  if (parts == 1) return work(0);
  std::vector<std::exception_ptr> errors(static_cast<std::size_t>(parts));
#ifdef _OPENMP
#pragma omp parallel for schedule(static, 1) num_threads(parts) if (!forked())
#endif
  for (int part = 0; part < parts; ++part) {
    try {
      work(part);
    } catch (const Cancelled&) {
    } catch (...) {
      errors[static_cast<std::size_t>(part)] = std::current_exception();
      cancelled_ = true;
    }
  }
  cancelled_ = false;
  for (const std::exception_ptr& error : errors)
    if (error) std::rethrow_exception(error);
}

void Context::for_runs(Index size, Index run_length,
                       const std::function<void(Index, Index)>& work) {
  if (size <= run_length) return work(0, size);
  std::atomic<Index> next{0};
  run(static_cast<int>(std::min<Index>((size - 1) / run_length + 1, threads())), [&](int) {
    for (Index first; (first = next.fetch_add(run_length)) < size; poll())
      work(first, std::min(run_length, size - first));
  });
}

void Context::poll() {
  if (cancelled_.load(std::memory_order_relaxed)) throw Cancelled{};
  if (!progress_ || std::this_thread::get_id() != caller_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - polled_ < std::chrono::milliseconds(50)) return;
  polled_ = now;
  progress_(std::max(passes_, 1), share_);
}

} // namespace slsfast::detail
