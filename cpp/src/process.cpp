#include "process.hpp"

#include <algorithm>
#include <fstream>
#include <iterator>
#include <sstream>
#include <vector>

#ifndef _WIN32
#include <unistd.h>
#endif

namespace slsfast::detail {
namespace {

std::vector<std::string> words_of(const std::string& line) {
  std::istringstream stream(line);
  return {std::istream_iterator<std::string>(stream), {}};
}

bool lists_cpu(const std::string& names) {
  return ("," + names + ",").find(",cpu,") != std::string::npos;
}

/// The process's group in the hierarchy of cgroup v2, or else in v1's hierarchy for processors.
std::optional<std::string> own_group(const std::string& root, bool v2) {
  std::ifstream groups(root + "/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);)
    if (v2 ? controllers.empty() : lists_cpu(controllers)) return path;
  return std::nullopt;
}

/// The quota of one group. Where it has none, its file is absent, or says "max" or −1.
std::optional<double> quota_in(const std::string& folder, bool v2) {
  double quota = 0.0, period = 0.0;
  if (v2) {
    std::ifstream(folder + "/cpu.max") >> quota >> period;
  } else {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? std::optional(quota / period) : std::nullopt;
}

/// The part of `group` below `top`, the group that a mount shows at its root. It is empty if the
/// group lies elsewhere, as it can seem to from inside a container.
std::string path_below(const std::string& top, const std::string& group) {
  const std::string prefix = top == "/" ? "" : top;
  const bool inside = group.rfind(prefix + "/", 0) == 0 && group.rfind("/..", 0) != 0;
  return inside && group != "/" ? group.substr(prefix.size()) : "";
}

#ifndef _WIN32
/// Linux flags a process from its fork until it starts another program.
bool has_fork_flag() {
  constexpr unsigned long kForkedWithoutExec = 0x40; // The kernel calls it PF_FORKNOEXEC.
  constexpr std::size_t kFlagsField = 6;             // It is counted from after the name.
  std::string status;
  std::getline(std::ifstream("/proc/self/stat"), status, '\0');
  const auto fields = words_of(status.substr(status.rfind(')') + 1));
  unsigned long flags = 0;
  if (fields.size() > kFlagsField) std::istringstream(fields[kFlagsField]) >> flags;
  return (flags & kForkedWithoutExec) != 0;
}

const pid_t kLoadedIn = getpid();
#endif

} // namespace

bool is_forked() {
#ifdef _WIN32
  return false;
#else
  if (getpid() != kLoadedIn) return true;
  static const bool before_loading = has_fork_flag();
  return before_loading;
#endif
}

std::optional<double> cpu_quota(const std::string& root) {
  std::optional<double> least;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    // A line is "id parent device top folder options... - type source options".
    const std::size_t dash = line.find(" - cgroup");
    if (dash == std::string::npos) continue;
    const auto mount = words_of(line.substr(0, dash)), system = words_of(line.substr(dash));
    const bool v2 = system[1] == "cgroup2";
    if (mount.size() < 5 || !(v2 || lists_cpu(system.back()))) continue;
    std::string path = path_below(mount[3], own_group(root, v2).value_or("/"));
    for (;; path.erase(path.rfind('/'))) {
      if (const auto quota = quota_in(root + mount[4] + path, v2))
        least = std::min(*quota, least.value_or(*quota));
      if (path.empty()) break;
    }
  }
  return least;
}

} // namespace slsfast::detail
