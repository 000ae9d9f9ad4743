// What the binding's files share. They convert and call; the logic is the core's.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "gil.hpp"
#include "pass/table.hpp"

namespace slsfast::python {

namespace py = pybind11;
using Codes = py::array_t<std::int32_t, py::array::c_style | py::array::forcecast>;

/// NumPy's own copy would let go of the interpreter's lock, which `GilHeld` does not allow.
inline Floats to_array(const double* values, Index count) {
  Floats array(count);
  std::copy_n(values, count, array.mutable_data());
  return array;
}
inline Floats to_array(const std::vector<double>& values) {
  return to_array(values.data(), static_cast<Index>(values.size()));
}
inline std::vector<double> to_list(const Floats& values) {
  return {values.data(), values.data() + values.size()};
}

/// Rows as Python holds them. A call joins them to its family and its threads.
class Source {
public:
  virtual ~Source() = default;
  /// Called without the GIL.
  virtual std::unique_ptr<detail::Data> open(const Family&, detail::Context&,
                                             bool centered) const = 0;
};

class TableSource final : public Source {
public:
  std::unique_ptr<detail::Data> open(const Family& family, detail::Context& context,
                                     bool centered) const override {
    return std::make_unique<detail::Table>(inputs, family, context, centered);
  }

  std::shared_ptr<const detail::Inputs> inputs;
  std::vector<py::object> owners;
};

/// A progress callback that lets Ctrl-C through, and then calls `progress` unless it is None.
detail::Context::Progress interruptible(py::handle progress);

void bind_families(py::module_& module);
void bind_tables(py::module_& module);
void bind_streams(py::module_& module);
void bind_solvers(py::module_& module);

} // namespace slsfast::python
