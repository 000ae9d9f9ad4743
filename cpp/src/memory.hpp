// Arrays so large that first touching them takes a noticeable time.
#pragma once

#include <functional>
#include <vector>

#include "slsfast/matrix.hpp"

namespace slsfast::detail {

/// Called now and then in long work. It throws if the work is to stop.
using Poll = std::function<void()>;

/// Values that can be swept in about a millisecond, between two polls.
constexpr Index kSweep = 1 << 18;

/// Ask for huge pages for memory that is still untouched, which saves most of its page faults.
void prefer_huge_pages(const void* data, std::size_t bytes);

/// An allocator whose new values are not set, so that the threads that fill them share the faults.
template <class T> struct Unsetting : std::allocator<T> {
  template <class U> struct rebind {
    using other = Unsetting<U>;
  };
  template <class U> void construct(U*) {}
  template <class U> void construct(U* at, const U& value) { *at = value; }
};
template <class T> using Unset = std::vector<T, Unsetting<T>>;

/// Lengthen with zeros.
void grow(std::vector<double>& values, Index size, const Poll& poll);

} // namespace slsfast::detail
