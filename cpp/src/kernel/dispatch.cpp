#include "kernel/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

#if defined(SLSFAST_X86) && defined(_MSC_VER)
#include <immintrin.h>
#include <intrin.h>
#elif defined(SLSFAST_X86)
#include <cpuid.h>
#endif

namespace slsfast::detail {

namespace baseline {
extern const Kernels kTable;
}

#ifdef SLSFAST_X86
namespace avx2 {
extern const Kernels kTable;
}
namespace avx512 {
extern const Kernels kTable;
}

namespace {

struct Registers {
  unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
};

Registers cpuid(unsigned leaf) {
  Registers r;
#ifdef _MSC_VER
  int values[4];
  __cpuidex(values, static_cast<int>(leaf), 0);
  r = {unsigned(values[0]), unsigned(values[1]), unsigned(values[2]), unsigned(values[3])};
#else
  __cpuid_count(leaf, 0, r.eax, r.ebx, r.ecx, r.edx);
#endif
  return r;
}

/// The register files that the operating system saves.
unsigned saved_state() {
#if defined(_MSC_VER) && !defined(__clang__)
  return static_cast<unsigned>(_xgetbv(0));
#else
  unsigned low = 0, high = 0;
  __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  return low;
#endif
}

bool has(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

void add_x86_kernels(std::vector<const Kernels*>& tables) {
  constexpr unsigned fma_xsave_avx = 1u << 12 | 1u << 27 | 1u << 28;
  constexpr unsigned bmi_avx2 = 1u << 3 | 1u << 5 | 1u << 8;
  constexpr unsigned avx512_f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
  if (cpuid(0).eax < 7 || !has(cpuid(1).ecx, fma_xsave_avx)) return;
  const unsigned features = cpuid(7).ebx, state = saved_state();
  if (!has(features, bmi_avx2) || !has(state, 0x06)) return;
  tables.push_back(&avx2::kTable);
  if (has(features, avx512_f_dq_cd_bw_vl) && has(state, 0xe6)) tables.push_back(&avx512::kTable);
}

} // namespace
#endif

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> tables = {&baseline::kTable};
#ifdef SLSFAST_X86
  add_x86_kernels(tables);
#endif
  return tables;
}

const Kernels& kernels() {
  // This is never destroyed, because other threads may still fit while the process exits.
  static const auto& tables = *new std::vector<const Kernels*>(supported_kernels());
  const char* wanted = std::getenv("SLSFAST_ISA");
  if (!wanted || !*wanted) return *tables.back();
  std::string names;
  for (const Kernels* table : tables) {
    if (std::string(table->isa) == wanted) return *table;
    names += (names.empty() ? "" : ", ") + std::string(table->isa);
  }
  throw std::invalid_argument("SLSFAST_ISA is '" + std::string(wanted) +
                              "', but this CPU can run only: " + names + ".");
}

} // namespace slsfast::detail
