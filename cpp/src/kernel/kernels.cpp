// One instruction set's kernel table. The build defines SLSFAST_ISA and renames Eigen's namespace
// to match. Nothing here may run before the CPU is checked, so the table is a constant.
#include "kernel/kernels.hpp"

#include "family/formulas.hpp"
#include "family/softmax.hpp"
#include "kernel/gram.hpp"
#include "kernel/products.hpp"
#include "kernel/reductions.hpp"
#include "kernel/segments.hpp"
#include "kernel/side_by_side.hpp"

#define SLSFAST_QUOTE(name) #name
#define SLSFAST_NAME(name) SLSFAST_QUOTE(name)

// A function that forwards to a kernel template, on the precision of its first argument.
#define SLSFAST_BY_PRECISION(kernel)                                                               \
  [](const auto& block, auto... rest) {                                                            \
    block.single ? kernel<float>(block, rest...) : kernel<double>(block, rest...);                 \
  }

// The same for a product, which also depends on whether there is a shift to subtract.
#define SLSFAST_PRODUCT(kernel)                                                                    \
  [](const auto& block, auto... rest) {                                                            \
    (block.single ? block.shifted ? Products<float, true>::kernel : Products<float, false>::kernel \
     : block.shifted ? Products<double, true>::kernel                                              \
                     : Products<double, false>::kernel)(block, rest...);                           \
  }

// The same for a product with the squares of X, which is too rare to be worth four versions.
#define SLSFAST_SQUARES(kernel)                                                                    \
  [](const auto& block, auto... rest) {                                                            \
    (block.single ? Products<float, true, true>::kernel                                            \
                  : Products<double, true, true>::kernel)(block, rest...);                         \
  }

namespace slsfast::detail::SLSFAST_ISA {
namespace {

template <class T>
void pack_from(const RowBlock& x, const Picks& picks, const Panel& to, Index at) {
  to.single ? pack<T, float>(x, picks, to, at) : pack<T, double>(x, picks, to, at);
}

void pack_any(const RowBlock& x, const Picks& picks, const Panel& to, Index at) {
  x.single ? pack_from<float>(x, picks, to, at) : pack_from<double>(x, picks, to, at);
}

void scatter_any(const RowBlock& x, const Picks& picks, const std::int32_t* slots, double* table,
                 Index stride) {
  (x.single ? scatter<float> : scatter<double>)(x, picks, slots, table, stride);
}

} // namespace

extern const Kernels kTable;
constexpr Kernels kTable = {
    SLSFAST_NAME(SLSFAST_ISA),
    kWidth == 8 ? 36000 : 16000,
    SLSFAST_PRODUCT(multiply_rows),
    SLSFAST_PRODUCT(add_transposed_rows),
    SLSFAST_PRODUCT(multiply_columns),
    SLSFAST_PRODUCT(add_transposed_columns),
    SLSFAST_SQUARES(multiply_rows),
    SLSFAST_SQUARES(add_transposed_rows),
    SLSFAST_SQUARES(multiply_columns),
    SLSFAST_SQUARES(add_transposed_columns),
    sum_segments,
    fill_segments,
    SLSFAST_BY_PRECISION(transpose),
    pack_any,
    SLSFAST_BY_PRECISION(rank_update),
    scatter_any,
    subtract_product,
    weigh,
    add_moments,
    summarize,
    exponentiate,
    pick,
    softmax,
    add_side_by_side,
    weigh_side_by_side,
    kFamilies,
};

} // namespace slsfast::detail::SLSFAST_ISA
