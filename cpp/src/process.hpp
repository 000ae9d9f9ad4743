// What the operating system says about this process, as far as threads depend on it.
#pragma once

#include <optional>
#include <string>

namespace slsfast::detail {

/// Whether this process is a fork of another, before or after this library was loaded.
bool is_forked();

/// The processors' worth of time that the process's cgroup and all its parents allow, if they set
/// a limit. The files of /proc and /sys are looked for under `root`.
std::optional<double> cpu_quota(const std::string& root = "");

} // namespace slsfast::detail
