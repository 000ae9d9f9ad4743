// Families: the core's for Python to call, and Python's for the core to call.
#include <algorithm>
#include <array>

#include "bindings.hpp"
#include "errors.hpp"

namespace slsfast::python {
namespace {

class PythonFamily final : public Family {
public:
  PythonFamily(FamilyTraits traits, py::function loss, py::function mean)
      : Family(std::move(traits)), loss_(std::move(loss)), mean_(std::move(mean)) {}

  void loss(Index rows, const double* eta, const double* y, const LossTerms& out) const override {
    const GilHeld gil;
    store(gil, gil.call(loss_, to_array(eta, rows), to_array(y, rows)), rows,
          {out.value, out.gradient, out.curvature, out.information});
  }
  void mean(Index rows, const double* eta, const MeanTerms& out) const override {
    const GilHeld gil;
    store(gil, gil.call(mean_, to_array(eta, rows)), rows,
          {out.value, out.first, out.second, out.third});
  }

private:
  static void store(const GilHeld& gil, const py::object& terms, Index rows,
                    std::array<double*, 4> targets) {
    const auto given = terms.cast<std::array<py::object, 4>>();
    for (std::size_t k = 0; k < 4; ++k) {
      const Floats array = gil.floats(given[k]);
      if (array.size() != rows) throw py::value_error("A family must return one value a row.");
      std::copy_n(array.data(), rows, targets[k]);
    }
  }

  py::function loss_, mean_;
};

/// Four arrays as long as `eta`, which `fill` writes.
template <class Fill> py::tuple four_terms(const Family& family, const Floats& eta, Fill fill) {
  if (family.traits().predictors > 1) detail::refuse("This needs a family with one predictor.");
  Floats a(eta.size()), b(eta.size()), c(eta.size()), d(eta.size());
  fill(a.mutable_data(), b.mutable_data(), c.mutable_data(), d.mutable_data());
  return py::make_tuple(a, b, c, d);
}

void bind_interval(py::class_<FamilyTraits>& traits, const char* name,
                   Interval FamilyTraits::* member) {
  traits.def_property(
      name,
      [member](const FamilyTraits& self) {
        return std::pair((self.*member).lower, (self.*member).upper);
      },
      [member](FamilyTraits& self, std::pair<double, double> ends) {
        self.*member = {ends.first, ends.second};
      });
}

} // namespace

void bind_families(py::module_& module) {
  py::class_<FamilyTraits> traits(module, "Traits");
  traits.def(py::init<>())
      .def_readwrite("name", &FamilyTraits::name)
      .def_readonly("link", &FamilyTraits::link)
      .def_readonly("log_link", &FamilyTraits::log_link)
      .def_readonly("decreasing", &FamilyTraits::decreasing)
      .def_readwrite("convex", &FamilyTraits::convex)
      .def_readwrite("has_minimum", &FamilyTraits::has_minimum)
      .def_readwrite("estimates_dispersion", &FamilyTraits::estimates_dispersion)
      .def_readwrite("predictors", &FamilyTraits::predictors)
      .def_readwrite("batch_rows", &FamilyTraits::batch_rows);
  bind_interval(traits, "response", &FamilyTraits::response);
  bind_interval(traits, "mean", &FamilyTraits::mean);
  bind_interval(traits, "domain", &FamilyTraits::domain);

  py::class_<Family, std::shared_ptr<Family>>(module, "Family")
      .def_property_readonly("traits", [](const Family& self) { return self.traits(); })
      .def(
          "loss",
          [](const Family& self, const Floats& eta, const Floats& y) {
            if (y.size() != eta.size())
              detail::refuse("y has ", y.size(), " values, but X has ", eta.size(), " rows.");
            return four_terms(self, eta, [&](auto*... out) {
              self.loss(eta.size(), eta.data(), y.data(), {out...});
            });
          },
          py::arg("eta"), py::arg("y"))
      .def(
          "mean",
          [](const Family& self, const Floats& eta) {
            return four_terms(self, eta,
                              [&](auto*... out) { self.mean(eta.size(), eta.data(), {out...}); });
          },
          py::arg("eta"));

  module.def(
      "make_family",
      [](const std::string& name, double parameter, const std::string& link) {
        return std::const_pointer_cast<Family>(make_family(name, parameter, link));
      },
      py::arg("name"), py::arg("parameter") = 0.0, py::arg("link") = "");
  module.def(
      "python_family",
      [](const FamilyTraits& of, py::function loss, py::function mean) -> std::shared_ptr<Family> {
        return std::make_shared<PythonFamily>(of, std::move(loss), std::move(mean));
      },
      py::arg("traits"), py::arg("loss"), py::arg("mean"));
}

} // namespace slsfast::python
