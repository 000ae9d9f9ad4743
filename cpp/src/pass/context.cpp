#include "pass/context.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <utility>
#include <vector>

#include "errors.hpp"
#include "limits.hpp"
#include "process.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace slsfast::detail {
namespace {

/// Ends a part after another has thrown.
struct Cancelled {};

#ifdef _OPENMP
/// The threads that the cgroup's quota can keep busy. A stream asks at every batch, and the answer
/// takes several files to find, so it is kept for the rest of the second.
int quota_threads() {
  static std::atomic<std::int64_t> found_at{-1};
  static std::atomic<int> threads{kMaxThreads};
  const auto now = std::chrono::steady_clock::now().time_since_epoch();
  const std::int64_t second = std::chrono::duration_cast<std::chrono::seconds>(now).count();
  if (found_at != second) {
    const double quota = std::min<double>(cpu_quota().value_or(kMaxThreads), kMaxThreads);
    threads = static_cast<int>(std::ceil(quota));
    found_at = second;
  }
  return threads;
}

void run_on_new_threads(int parts, const std::function<void(int)>& work) {
  std::vector<std::thread> threads;
  int started = 1;
  try {
    for (; started < parts; ++started) threads.emplace_back(std::cref(work), started);
  } catch (const std::exception&) { // The system gives no more threads, so this one does the rest.
  }
  work(0);
  for (int part = started; part < parts; ++part) work(part);
  for (std::thread& thread : threads) thread.join();
}
#endif

/// Part 0 runs on the calling thread. `work` must not throw.
void run_parts(int parts, const std::function<void(int)>& work) {
#ifdef _OPENMP
  // After a fork, libgomp waits for ever for any threads that it had started in the parent.
  if (parts > 1 && is_forked()) return run_on_new_threads(parts, work);
#pragma omp parallel for schedule(static, 1) num_threads(parts)
#endif
  for (int part = 0; part < parts; ++part) work(part);
}

} // namespace

#ifdef _OPENMP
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
  run_parts(parts, [&](int part) {
    try {
      work(part);
    } catch (const Cancelled&) {
    } catch (...) {
      errors[static_cast<std::size_t>(part)] = std::current_exception();
      cancelled_ = true;
    }
  });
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
