// The data interface as Python implements it: passes and their sums travel as opaque objects.
#include <algorithm>
#include <functional>
#include <string>

#include "bindings.hpp"
#include "errors.hpp"
#include "packing.hpp"
#include "random.hpp"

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
  double row_size() const override { return sample_.row_size(); }
  /// No more than the uniform sample, whose size the source has chosen with its memory in mind.
  Index sample_limit() const override {
    return std::min(sample_.rows(), cheap_ ? rows_ / 10 : rows_);
  }
  detail::Table sample(Index rows, std::uint64_t seed) const override {
    return sample_.sample(rows, seed);
  }

  std::vector<detail::Sums> run(const std::vector<Request>& requests) const override {
    if (!cheap_ || std::any_of(requests.begin(), requests.end(), std::mem_fn(&Request::reads_x)))
      context().begin_pass();
    Pass pass{requests, shift()};
    for (Request& request : pass.requests) request.memo = nullptr;
    const GilHeld gil;
    return gil.call(run_, std::move(pass)).cast<const Answers&>().sums;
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

Answers run_pass(const TableSource& table, const Pass& pass, const Family& family, int n_threads,
                 std::uint64_t batch) {
  const Index cols = table.inputs->design->cols();
  if (cols != static_cast<Index>(pass.shift.size()))
    detail::refuse("X has ", cols, " columns, not ", pass.shift.size(), ".");
  if (!table.inputs->y.data) detail::refuse("y is missing.");
  detail::Context context(n_threads, interruptible(Py_None));
  const GilReleased released;
  const detail::Table rows(table.inputs, family, context, pass.shift);
  if (pass.requests[0].draw.most == 0) return {rows.run(pass.requests)};
  // Draws go by a row's place in its batch, so each batch begins them somewhere else.
  std::vector<Request> requests = pass.requests;
  requests[0].draw.phase += detail::Random(batch).bits();
  return {rows.run(requests)};
}

Answers add(Answers total, const Answers& other) {
  if (total.sums.size() != other.sums.size()) detail::refuse("These sums answer different passes.");
  for (std::size_t i = 0; i < total.sums.size(); ++i) total.sums[i] += other.sums[i];
  return total;
}

void fields(Archive& archive, Pass& pass) { archive(pass.requests, pass.shift); }
void fields(Archive& archive, Answers& answers) { archive(answers.sums); }

template <class Value> py::bytes pack(Value& value) {
  Archive archive;
  fields(archive, value);
  return archive.bytes();
}

template <class Value> Value unpack(const py::bytes& state) {
  Archive archive{std::string(state)};
  Value value;
  fields(archive, value);
  return value;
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
      .def(py::pickle(&pack<Pass>, &unpack<Pass>));
  py::class_<Answers>(module, "Sums")
      .def("__add__", &add, py::is_operator())
      .def_property_readonly("nbytes", [](Answers& answers) { return py::len(pack(answers)); })
      .def(py::pickle(&pack<Answers>, &unpack<Answers>));
  py::class_<StreamSource, Source>(module, "Stream")
      .def(py::init<Index, TableSource, py::function, bool>(), py::arg("rows"), py::arg("sample"),
           py::arg("run"), py::arg("cheap") = false);
  py::reinterpret_borrow<py::class_<TableSource, Source>>(module.attr("Table"))
      .def("run", &run_pass, py::arg("request"), py::arg("family"), py::arg("n_threads"),
           py::arg("batch") = 0);
}

} // namespace slsfast::python
