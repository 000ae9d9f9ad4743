// The data interface as Python implements it: passes and their sums travel as opaque objects.
#include <algorithm>
#include <functional>
#include <string>

#include "bindings.hpp"
#include "errors.hpp"

namespace slsfast::python {
namespace {

using detail::Job;
using detail::Request;

struct Pass {
  std::vector<Request> requests;
  std::vector<double> shift;
};

struct Answers {
  std::vector<detail::Sums> sums;
};

class Stream final : public detail::Data {
public:
  Stream(Index rows, detail::Table sample, py::handle run, bool cheap)
      : rows_(rows), sample_(std::move(sample)), run_(run), cheap_(cheap) {}

  Index rows() const override { return rows_; }
  const std::vector<double>& shift() const override { return sample_.shift(); }
  const Family& family() const override { return sample_.family(); }
  detail::Context& context() const override { return sample_.context(); }
  double gram_cost() const override { return cheap_ ? sample_.gram_cost() : 0.0; }
  detail::Table sample(Index rows, std::uint64_t seed) const override {
    return sample_.sample(rows, seed);
  }

  std::vector<detail::Sums> run(const std::vector<Request>& requests) const override {
    if (!cheap_ || std::any_of(requests.begin(), requests.end(), std::mem_fn(&Request::reads_x)))
      context().begin_pass();
    const GilHeld gil;
    return gil.call(run_, Pass{requests, shift()}).cast<const Answers&>().sums;
  }

private:
  Index rows_;
  detail::Table sample_;
  py::handle run_;
  bool cheap_;
};

class StreamSource final : public Source {
public:
  StreamSource(Index rows, TableSource sample, py::function run, bool cheap)
      : rows_(rows), sample_(std::move(sample)), run_(std::move(run)), cheap_(cheap) {}

  std::unique_ptr<detail::Data> open(const Family& family, detail::Context& context,
                                     bool centered) const override {
    const detail::Table sample(sample_.inputs, family, context, centered);
    return std::make_unique<Stream>(rows_, sample.uncounted(), run_, cheap_);
  }

private:
  Index rows_;
  TableSource sample_;
  py::function run_;
  bool cheap_;
};

Answers run_pass(const TableSource& table, const Pass& pass, const Family& family, int n_threads) {
  const Index cols = table.inputs->design->cols();
  if (cols != static_cast<Index>(pass.shift.size()))
    detail::refuse("X has ", cols, " columns, not ", pass.shift.size(), ".");
  if (!table.inputs->y.data) detail::refuse("y is missing.");
  detail::Context context(n_threads, interruptible(Py_None));
  const GilReleased released;
  return {detail::Table(table.inputs, family, context, pass.shift).run(pass.requests)};
}

Answers add(Answers total, const Answers& other) {
  if (total.sums.size() != other.sums.size()) detail::refuse("These sums answer different passes.");
  for (std::size_t i = 0; i < total.sums.size(); ++i) total.sums[i] += other.sums[i];
  return total;
}

py::tuple pack_pass(const Pass& pass) {
  py::list requests;
  for (const Request& one : pass.requests)
    requests.append(py::make_tuple(static_cast<int>(one.job), to_array(one.coef),
                                   static_cast<int>(one.matrix.weighting), one.matrix.single,
                                   one.matrix.threshold, one.matrix.phase, to_array(one.direction),
                                   one.tilted, one.first_cluster, one.clusters));
  return py::make_tuple(requests, to_array(pass.shift));
}

Pass unpack_pass(const py::tuple& state) {
  using Fields =
      std::tuple<int, Floats, int, bool, double, std::uint32_t, Floats, bool, Index, Index>;
  Pass pass{{}, to_list(state[1].cast<Floats>())};
  for (const py::handle fields : state[0]) {
    const auto [job, coef, weighting, single, threshold, phase, direction, tilted, first,
                clusters] = fields.cast<Fields>();
    const detail::MatrixRequest matrix{static_cast<detail::Weighting>(weighting), single, threshold,
                                       phase};
    pass.requests.push_back({static_cast<Job>(job), to_list(coef), matrix, to_list(direction),
                             tilted, first, clusters});
  }
  return pass;
}

py::tuple pack_answers(const Answers& answers) {
  py::list state;
  for (const detail::Sums& one : answers.sums)
    for (const auto* part : {&one.totals, &one.peaks, &one.gradient, &one.matrix})
      state.append(to_array(*part));
  return py::make_tuple(state);
}

Answers unpack_answers(const py::tuple& state) {
  const auto parts = state[0].cast<std::vector<Floats>>();
  Answers answers;
  for (std::size_t at = 0; at + 4 <= parts.size(); at += 4)
    answers.sums.push_back({to_list(parts[at]), to_list(parts[at + 1]), to_list(parts[at + 2]),
                            to_list(parts[at + 3])});
  return answers;
}

std::size_t answers_bytes(const Answers& answers) {
  std::size_t values = 0;
  for (const detail::Sums& one : answers.sums)
    values += one.totals.size() + one.peaks.size() + one.gradient.size() + one.matrix.size();
  return values * sizeof(double);
}

Pass loss_pass(const Floats& coef, const std::string& matrix) {
  if (coef.size() == 0) detail::refuse("coef must hold at least the intercept.");
  const auto weighting = matrix == "none" ? detail::Weighting::none : detail::Weighting::observed;
  return {{{Job::loss, to_list(coef), {weighting, matrix == "float32"}}},
          std::vector<double>(coef.size() - 1)};
}

} // namespace

void bind_streams(py::module_& module) {
  py::class_<Pass>(module, "Pass")
      .def_static("loss", &loss_pass, py::arg("coef"), py::arg("matrix") = "none")
      .def(py::pickle(&pack_pass, &unpack_pass));
  py::class_<Answers>(module, "Sums")
      .def("__add__", &add, py::is_operator())
      .def_property_readonly("nbytes", &answers_bytes)
      .def(py::pickle(&pack_answers, &unpack_answers));
  py::class_<StreamSource, Source>(module, "Stream")
      .def(py::init<Index, TableSource, py::function, bool>(), py::arg("rows"), py::arg("sample"),
           py::arg("run"), py::arg("cheap") = false);
  py::reinterpret_borrow<py::class_<TableSource, Source>>(module.attr("Table"))
      .def("run", &run_pass, py::arg("request"), py::arg("family"), py::arg("n_threads"));
}

} // namespace slsfast::python
