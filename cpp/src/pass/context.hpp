// The threads of one call, and its link back to the caller. All of OpenMP is behind this file.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "kernel/kernels.hpp"

namespace slsfast::detail {

/// Threads that the process may use now: OpenMP's limit, the CPU affinity and any cgroup quota.
int available_threads();
bool has_openmp();

class Context {
public:
  using Progress = std::function<void(int pass, double share)>;

  /// `n_threads` of 0 means all that are available.
  explicit Context(int n_threads = 0, Progress progress = {});

  const Kernels& kernels() const { return kernels_; }
  int threads() const;

  /// Call `work(part)` for each part, in parallel, and rethrow the first exception. The parts are
  /// the same however many threads really run, so that sums have the same bits.
  void run(int parts, const std::function<void(int)>& work);
  /// Call `work(first, count)` on the runs of [0, size), each on whichever thread is free.
  void for_runs(Index size, Index run_length, const std::function<void(Index, Index)>& work);

  /// Any thread calls this often in long work. The caller's thread reports progress if that is due,
  /// and the callback may throw; the others stop here once one has thrown.
  void poll();
  /// How much of the present pass is done. Only part 0 may say.
  void set_share(double share) { share_ = share; }
  void begin_pass() { ++passes_; }
  int passes() const { return passes_; }

private:
  const Kernels& kernels_;
  mutable int threads_;
  Progress progress_;
  std::chrono::steady_clock::time_point polled_;
  std::thread::id caller_ = std::this_thread::get_id();
  std::atomic<bool> cancelled_{false};
  double share_ = 1.0;
  int passes_ = 0;
};

} // namespace slsfast::detail
