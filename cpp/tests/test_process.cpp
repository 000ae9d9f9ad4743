// The CPU quota, read from imitations of /proc and /sys.
#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <string>

#include "process.hpp"

namespace {

/// The quota in a system that has these files, or 0 if there is none.
double quota_with(const std::map<std::string, std::string>& files) {
  namespace fs = std::filesystem;
  const fs::path root =
      fs::temp_directory_path() / ("slsfast-" + std::to_string(std::random_device()()));
  for (const auto& [name, text] : files) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text << '\n';
  }
  const double quota = slsfast::detail::cpu_quota(root.string()).value_or(0.0);
  fs::remove_all(root);
  return quota;
}

const char* const kUnifiedMount = "25 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                                  "30 25 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw";

} // namespace

TEST_CASE("the least quota of a cgroup and its parents holds") {
  const auto quota = [](const char* slice, const char* job) {
    return quota_with({{"proc/self/mountinfo", kUnifiedMount},
                       {"proc/self/cgroup", "0::/batch.slice/job:1/step"},
                       {"sys/fs/cgroup/other.slice/cpu.max", "10000 100000"},
                       {"sys/fs/cgroup/batch.slice/cpu.max", slice},
                       {"sys/fs/cgroup/batch.slice/job:1/cpu.max", job}});
  };
  CHECK(quota("250000 100000", "max 100000") == 2.5);
  CHECK(quota("250000 100000", "400000 100000") == 2.5);
  CHECK(quota("250000 100000", "25000 50000") == 0.5);
  CHECK(quota("max 100000", "max 100000") == 0.0);
}

TEST_CASE("a container sees its own quota at the root of the mount") {
  for (const char* group : {"0::/", "0::/../elsewhere"})
    CHECK(quota_with({{"proc/self/mountinfo", kUnifiedMount},
                      {"proc/self/cgroup", group},
                      {"sys/fs/elsewhere/cpu.max", "100000 100000"},
                      {"sys/fs/cgroup/cpu.max", "300000 100000"}}) == 3.0);
}

TEST_CASE("cgroup v1 is read in the hierarchy that controls processors") {
  CHECK(quota_with({{"proc/self/mountinfo",
                     "40 30 0:35 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
                     "41 30 0:36 /docker/a /cg/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct"},
                    {"proc/self/cgroup", "3:cpuset:/x\n2:cpu,cpuacct:/docker/a/pod/task\n0::/"},
                    {"cg/cpu,cpuacct/cpu.cfs_quota_us", "800000"},
                    {"cg/cpu,cpuacct/cpu.cfs_period_us", "100000"},
                    {"cg/cpu,cpuacct/pod/cpu.cfs_quota_us", "200000"},
                    {"cg/cpu,cpuacct/pod/cpu.cfs_period_us", "100000"},
                    {"cg/cpu,cpuacct/pod/task/cpu.cfs_quota_us", "-1"},
                    {"cg/cpu,cpuacct/pod/task/cpu.cfs_period_us", "100000"}}) == 2.0);
}

TEST_CASE("a system without cgroups has no quota") { CHECK(quota_with({}) == 0.0); }
