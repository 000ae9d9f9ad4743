// Options, results and the calls that take the one and return the other.
#include <optional>
#include <string>

#include "bindings.hpp"
#include "errors.hpp"
#include "solve/inference/penalty_shift.hpp"
#include "solve/path/folds.hpp"
#include "solve/solve.hpp"

namespace slsfast::python {
namespace {

using detail::Context;
using detail::Table;

struct PythonOptions : Options {
  Context context() const { return Context(n_threads, interruptible(callback)); }
  py::object callback = py::none();
};

/// A member that Python reads and writes as a word. None stands for an empty optional, or "".
template <class Enum, class Member>
void bind_choice(py::class_<PythonOptions>& options, const char* name, Member Options::* member,
                 std::vector<std::string> words) {
  options.def_property(
      name,
      [=](const PythonOptions& self) -> std::optional<std::string> {
        const std::optional<Enum> value = self.*member;
        if (!value || words[static_cast<std::size_t>(*value)].empty()) return std::nullopt;
        return words[static_cast<std::size_t>(*value)];
      },
      [=](PythonOptions& self, const std::optional<std::string>& word) {
        const auto found = std::find(words.begin(), words.end(), word.value_or(""));
        if (word && found == words.end()) detail::refuse("Unknown ", name, " '", *word, "'.");
        self.*member = word ? Member(static_cast<Enum>(found - words.begin())) : Member();
      });
}

/// A member that Python writes as an array.
template <class Value>
void bind_array(py::class_<PythonOptions>& options, const char* name,
                std::vector<Value> Options::* member) {
  options.def_property(
      name, [=](const PythonOptions& self) { return self.*member; },
      [=](PythonOptions& self,
          const py::array_t<Value, py::array::c_style | py::array::forcecast>& values) {
        (self.*member).assign(values.data(), values.data() + values.size());
      });
}

/// One end of each of the bounds.
void bind_bound(py::class_<PythonOptions>& options, const char* name, double Interval::* end) {
  options.def_property(name, py::cpp_function(), [=](PythonOptions& self, const Floats& values) {
    self.bounds.resize(std::max<std::size_t>(self.bounds.size(), values.size()));
    for (py::ssize_t j = 0; j < values.size(); ++j) self.bounds[j].*end = values.data()[j];
  });
}

void bind_options(py::module_& module) {
  py::class_<PythonOptions> options(module, "Options");
  options.def(py::init<>())
      .def_readwrite("fit_intercept", &Options::fit_intercept)
      .def_readwrite("alpha", &Options::alpha)
      .def_readwrite("l1_ratio", &Options::l1_ratio)
      .def_readwrite("tol", &Options::tol)
      .def_readwrite("max_iter", &Options::max_iter)
      .def_readwrite("subsample", &Options::subsample)
      .def_readwrite("start", &Options::start)
      .def_readwrite("random_state", &Options::random_state)
      .def_readwrite("cluster_ways", &Options::cluster_ways)
      .def_readwrite("n_threads", &Options::n_threads)
      .def_readwrite("progress", &PythonOptions::callback);
  options.def_readwrite("standardize", &Options::standardize);
  bind_array(options, "penalty_weights", &Options::penalty_weights);
  bind_array(options, "penalty_groups", &Options::penalty_groups);
  bind_bound(options, "lower", &Interval::lower);
  bind_bound(options, "upper", &Interval::upper);
  bind_choice<Method>(options, "method", &Options::method,
                      {"auto", "sls", "newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd"});
  bind_choice<Root>(options, "root", &Options::root, {"halley", "newton"});
  bind_choice<ScaleRule>(options, "scale_rule", &Options::scale_rule, {"stein", "likelihood"});
  bind_choice<Init>(options, "init", &Options::init, {"sls", "ols", "random", "zeros"});
  bind_choice<Covariance>(options, "cov", &Options::cov,
                          {"", "classical", "HC0", "HC1", "cluster"});
  bind_choice<WeightType>(options, "weight_type", &Options::weight_type, {"frequency", "variance"});
}

void bind_results(py::module_& module) {
  py::class_<Coefficients>(module, "Coefficients")
      .def(py::init(
               [](const Floats& coef, const Floats& intercept, const std::vector<Floats>& effects) {
                 Coefficients model{to_list(coef), to_list(intercept)};
                 for (const Floats& values : effects) model.effects.push_back(to_list(values));
                 return model;
               }),
           py::arg("coef"), py::arg("intercept"), py::arg("effects") = py::tuple())
      .def_property_readonly("effects",
                             [](const Coefficients& self) {
                               std::vector<Floats> effects;
                               for (const std::vector<double>& values : self.effects)
                                 effects.push_back(to_array(values));
                               return effects;
                             })
      .def_property_readonly("coef", [](const Coefficients& self) { return to_array(self.coef); })
      .def_property_readonly("intercept",
                             [](const Coefficients& self) { return to_array(self.intercept); });
  py::class_<Iterate, Coefficients>(module, "Iterate")
      .def_readonly("seconds", &Iterate::seconds)
      .def_readonly("loss", &Iterate::loss);
  py::class_<Result, Coefficients>(module, "Result")
      .def_readonly("n_obs", &Result::n_obs)
      .def_readonly("sum_weight", &Result::sum_weight)
      .def_readonly("sum_response", &Result::sum_response)
      .def_readonly("deviance", &Result::deviance)
      .def_readonly("null_deviance", &Result::null_deviance)
      .def_readonly("scale", &Result::scale)
      .def_readonly("mle_distance", &Result::mle_distance)
      .def_readonly("dispersion", &Result::dispersion)
      .def_readonly("saturated", &Result::saturated)
      .def_readonly("converged", &Result::converged)
      .def_readonly("no_root", &Result::no_root)
      .def_readonly("aliased", &Result::aliased)
      .def_readonly("separated", &Result::separated)
      .def_readonly("undetermined", &Result::undetermined)
      .def_readonly("size", &Result::size)
      .def_readonly("on_boundary", &Result::on_boundary)
      .def_readonly("fractional_weights", &Result::fractional_weights)
      .def_readonly("log_choices", &Result::log_choices)
      .def_readonly("n_iter", &Result::n_iter)
      .def_readonly("n_passes", &Result::n_passes)
      .def_readonly("n_effects", &Result::n_effects)
      .def_property_readonly("dropped",
                             [](const Result& self) {
                               return py::make_tuple(self.dropped.singletons, self.dropped.at_limit,
                                                     self.dropped.separated);
                             })
      .def_readonly("trace", &Result::trace)
      .def_property_readonly("cov", [](const Result& self) { return to_array(self.cov); });
  py::class_<detail::Path>(module, "Path")
      .def_readonly("alphas", &detail::Path::alphas)
      .def("take", [](detail::Path& self, std::size_t at) { return std::move(self.fits.at(at)); })
      .def_readonly("unconverged_in_folds", &detail::Path::unconverged_in_folds)
      .def_readonly("held_out", &detail::Path::held_out);
}

Result fit(const Source& data, const Family& family, const PythonOptions& options) {
  Context context = options.context();
  return detail::fit(*data.open(family, context, options.fit_intercept), options);
}

double check(const Source& data, const Family& family, const Coefficients& model,
             const PythonOptions& options) {
  Context context = options.context();
  return detail::check(*data.open(family, context, options.fit_intercept), model, options);
}

double penalty_shift(const TableSource& table, const Family& family, const Coefficients& model,
                     const PythonOptions& options) {
  Context context = options.context();
  return detail::penalty_shift(Table(table.inputs, family, context, options.fit_intercept), model,
                               options);
}

Result convert(const TableSource& table, const Coefficients& model, const Family& source,
               const Family& target, const PythonOptions& options) {
  Context context = options.context();
  return detail::convert(Table(table.inputs, source, context, options.fit_intercept), model, target,
                         options);
}

Floats predict(const TableSource& table, const Coefficients& model, const Family& family, bool link,
               int n_threads) {
  Floats out(table.inputs->design->rows() * static_cast<Index>(model.intercept.size()));
  double* values = out.mutable_data();
  {
    const GilReleased released;
    Context context(n_threads, interruptible(Py_None));
    detail::predict(Table(table.inputs, family, context, false), model,
                    link ? Prediction::link : Prediction::mean, values);
  }
  return out;
}

detail::Path path(const TableSource& table, const Family& family, const PythonOptions& options,
                  const std::vector<double>& alphas, int n_alphas, double min_ratio, int folds,
                  py::handle rows) {
  const auto counts = [rows](int fold, bool held_out) {
    const GilHeld gil;
    return to_list(gil.floats(gil.call(rows, fold, held_out)));
  };
  int done = 0;
  const double fits =
      (alphas.empty() ? n_alphas : static_cast<double>(alphas.size())) * (folds + 1);
  Context context(options.n_threads, [&, report = interruptible(options.callback)](int, double) {
    report(done, done / fits);
  });
  return detail::path(Table(table.inputs, family, context, options.fit_intercept), options,
                      {alphas, n_alphas, min_ratio, folds, counts}, done);
}

py::array_t<std::int32_t> deal_folds(const py::array_t<std::int32_t, py::array::c_style>& strata,
                                     int folds, std::uint64_t seed) {
  const auto dealt = detail::deal_folds(strata.data(), strata.size(), folds, seed);
  return py::array_t<std::int32_t>(strata.size(), dealt.data());
}

} // namespace

void bind_solvers(py::module_& module) {
  bind_results(module);
  bind_options(module);
  using py::arg;
  const py::call_guard<GilReleased> released;
  module.def("fit", &fit, arg("data"), arg("family"), arg("options"), released);
  module.def("check", &check, arg("data"), arg("family"), arg("model"), arg("options"), released);
  module.def("penalty_shift", &penalty_shift, arg("table"), arg("family"), arg("model"),
             arg("options"), released);
  module.def("convert", &convert, arg("table"), arg("model"), arg("source"), arg("target"),
             arg("options"), released);
  module.def("predict", &predict, arg("table"), arg("model"), arg("family"), arg("link"),
             arg("n_threads") = 0);
  module.def("path", &path, arg("table"), arg("family"), arg("options"), arg("alphas"),
             arg("n_alphas"), arg("min_ratio"), arg("folds"), arg("rows"), released);
  module.def("deal_folds", &deal_folds, arg("strata"), arg("folds"), arg("seed"));
}

} // namespace slsfast::python
