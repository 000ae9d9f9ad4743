#include "bindings.hpp"
#include "limits.hpp"
#include "slsfast/config.hpp"

namespace slsfast::python {

detail::Context::Progress interruptible(py::handle progress) {
  return [progress](int pass, double share) {
    const GilHeld gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) gil.call(progress, pass, share);
  };
}

PYBIND11_MODULE(_core, module) {
  module.attr("MAX_COEFFICIENTS") = detail::kMaxCoefficients;
  module.attr("MAX_WIDE_COEFFICIENTS") = detail::kMaxWideCoefficients;
  module.attr("MAX_CLASSES") = detail::kMaxClasses;
  module.attr("ALL_ROWS") = Options::all_rows;
  py::class_<Config>(module, "Config")
      .def_readonly("version", &Config::version)
      .def_readonly("compiler", &Config::compiler)
      .def_readonly("eigen", &Config::eigen)
      .def_readonly("isa", &Config::isa)
      .def_readonly("supported_isas", &Config::supported_isas)
      .def_readonly("openmp", &Config::openmp)
      .def_readonly("n_threads", &Config::n_threads);
  module.def("config", &config);
  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      std::rethrow_exception(thrown);
    } catch (const std::bad_alloc&) {
      PyErr_SetString(PyExc_MemoryError,
                      "There is not enough memory for a model of this size. With no penalty, the "
                      "need grows with the square of the number of coefficients.");
    }
  });
  bind_families(module);
  bind_tables(module);
  bind_streams(module);
  bind_solvers(module);
}

} // namespace slsfast::python
