#include "memory.hpp"

#include <algorithm>
#include <cstdint>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace slsfast::detail {

void prefer_huge_pages([[maybe_unused]] const void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t page = 2 << 20;
  const auto start = reinterpret_cast<std::uintptr_t>(data);
  const std::uintptr_t first = (start + page - 1) / page * page;
  const std::uintptr_t end = (start + bytes) / page * page;
  if (first < end) madvise(reinterpret_cast<void*>(first), end - first, MADV_HUGEPAGE);
#endif
}

void grow(std::vector<double>& values, Index size, const Poll& poll) {
  if (static_cast<Index>(values.size()) >= size) return;
  values.reserve(size);
  prefer_huge_pages(values.data(), size * sizeof(double));
  for (auto done = static_cast<Index>(values.size()) + kSweep; done < size; done += kSweep) {
    values.resize(done);
    poll();
  }
  values.resize(size);
}

} // namespace slsfast::detail
