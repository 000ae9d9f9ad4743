// What this build is, and what it picked for this machine.
#pragma once

#include <string>
#include <vector>

namespace slsfast {

struct Config {
  std::string version;
  std::string compiler;
  std::string eigen;
  std::string isa;                         ///< The kernels in use: baseline, avx2 or avx512.
  std::vector<std::string> supported_isas; ///< The kernels that this CPU can run.
  bool openmp = false;
  int n_threads = 1; ///< Threads that a fit would use now.
};

/// Throws std::invalid_argument if SLSFAST_ISA names kernels that this CPU cannot run.
Config config();

} // namespace slsfast
