// The public functions: each wraps the caller's views in a table, and calls a solver.
#include <string>

#include <Eigen/Core>

#include "errors.hpp"
#include "kernel/dispatch.hpp"
#include "slsfast/slsfast.hpp"
#include "solve/solve.hpp"

namespace slsfast {
namespace {

auto inputs_of(const MatrixView& X, const Observations& observations) {
  return std::make_shared<const detail::Inputs>(detail::Design::of(X), observations);
}

std::string compiler() {
#if defined(__clang__)
  return "clang " __clang_version__;
#elif defined(__GNUC__)
  return "gcc " __VERSION__;
#elif defined(_MSC_VER)
  return "msvc " + std::to_string(_MSC_VER);
#else
  return "unknown";
#endif
}

} // namespace

Result fit(const MatrixView& X, const Observations& observations, const Family& family,
           const Options& options) {
  if (!observations.y.data && X.rows() > 0) detail::refuse("y is missing.");
  detail::Context context(options.n_threads, options.progress);
  return detail::fit(
      detail::Table(inputs_of(X, observations), family, context, options.fit_intercept), options);
}

double check(const Coefficients& model, const Family& family, const MatrixView& X,
             const Observations& observations, const Options& options) {
  if (!observations.y.data && X.rows() > 0) detail::refuse("y is missing.");
  detail::Context context(options.n_threads, options.progress);
  return detail::check(
      detail::Table(inputs_of(X, observations), family, context, options.fit_intercept), model,
      options);
}

Result convert(const Coefficients& model, const Family& from, const MatrixView& X, const Family& to,
               const Observations& observations, const Options& options) {
  if (!model.effects.empty() || !observations.absorb.empty())
    detail::refuse("Conversion is not defined for a model with absorbed factors.");
  detail::Context context(options.n_threads, options.progress);
  const auto inputs = inputs_of(X, {{}, observations.sample_weight, observations.offset});
  return detail::convert(detail::Table(inputs, from, context, options.fit_intercept), model, to,
                         options);
}

std::vector<double> predict(const Coefficients& model, const Family& family, const MatrixView& X,
                            VectorView offset, Prediction kind,
                            const std::vector<CodeView>& absorb) {
  detail::Context context;
  std::vector<double> out(static_cast<std::size_t>(X.rows()) * model.intercept.size());
  detail::predict(detail::Table(inputs_of(X, {{}, {}, offset, {}, absorb}), family, context, false),
                  model, kind, out.data());
  return out;
}

Config config() {
  Config config;
  config.version = SLSFAST_VERSION;
  config.compiler = compiler();
  config.eigen = EIGEN_VERSION_STRING;
  config.isa = detail::kernels().isa;
  for (const detail::Kernels* table : detail::supported_kernels())
    config.supported_isas.emplace_back(table->isa);
  config.openmp = detail::has_openmp();
  config.n_threads = detail::available_threads();
  return config;
}

} // namespace slsfast
