#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>

#include <iostream>
#include <stdexcept>

#include "slsfast/config.hpp"

int main(int argc, char** argv) {
  try {
    const slsfast::Config config = slsfast::config();
    std::cout << config.compiler << ", " << config.isa << " kernels, " << config.n_threads
              << " threads\n";
  } catch (const std::invalid_argument& error) {
    std::cout << error.what() << '\n';
    return 77; // ctest reports an instruction set that this CPU lacks as skipped
  }
  return doctest::Context(argc, argv).run();
}
