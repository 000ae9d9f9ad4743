// Asking for memory ahead of its use. Addresses are numbers, as they may lie past an array's end.
// The functions are static, so that no two instruction sets' kernels share a copy.
#pragma once

#include <cstdint>

#include "slsfast/matrix.hpp"

#if !defined(__GNUC__) && defined(_M_X64)
#include <xmmintrin.h>
#endif

namespace slsfast::detail {

constexpr Index kCacheLine = 64;

static inline std::uintptr_t address_of(const void* pointer) {
  return reinterpret_cast<std::uintptr_t>(pointer);
}

/// Ask for a line in the second-level cache.
#if defined(__GNUC__)
__attribute__((always_inline)) // or GCC sees a function with no effect, and drops its calls
#endif
static inline void prefetch([[maybe_unused]] std::uintptr_t address) {
#if defined(__GNUC__)
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
#elif defined(_M_X64)
  _mm_prefetch(reinterpret_cast<const char*>(address), _MM_HINT_T1);
#endif
}

/// The same for all the lines of `count` values.
template <class T>
#if defined(__GNUC__)
__attribute__((always_inline))
#endif
static inline void prefetch_run(const T* first, Index count) {
  for (Index at = 0; at < count * Index{sizeof(T)}; at += kCacheLine)
    prefetch(address_of(first) + at);
}

} // namespace slsfast::detail
