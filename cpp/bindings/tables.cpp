// Views of NumPy arrays, which keep the arrays alive.
#include <cstdint>
#include <optional>

#include "bindings.hpp"
#include "design/numbering.hpp"
#include "design/term.hpp"
#include "errors.hpp"

namespace slsfast::python {
namespace {

using detail::Scalar;

template <class View> struct Owning {
  View view;
  py::object owner;
};
using Column = Owning<detail::Column>;
using Term = Owning<detail::Term>;
using Basis = std::shared_ptr<detail::Pieces>;
using Integers = py::array_t<std::int32_t, py::array::c_style | py::array::forcecast>;
using Design = Owning<std::shared_ptr<const detail::Design>>;

Scalar scalar_of(const py::array& array) {
  const py::dtype dtype = array.dtype();
  const py::ssize_t size = dtype.itemsize();
  bool aligned = size > 0 && reinterpret_cast<std::uintptr_t>(array.data()) % size == 0;
  for (py::ssize_t axis = 0; aligned && axis < array.ndim(); ++axis)
    aligned = array.shape(axis) < 2 || array.strides(axis) % size == 0;
  const int width = size == 1 ? 0 : size == 2 ? 1 : size == 4 ? 2 : 3;
  if ((aligned || array.size() == 0) && size <= 8 &&
      (dtype.byteorder() == '=' || dtype.byteorder() == '|' ||
       dtype.attr("isnative").cast<bool>())) {
    if (dtype.kind() == 'f' && size >= 4) return size == 4 ? Scalar::f32 : Scalar::f64;
    if (dtype.kind() == 'i') return static_cast<Scalar>(static_cast<int>(Scalar::i8) + width);
    if (dtype.kind() == 'u' || dtype.kind() == 'b')
      return static_cast<Scalar>(static_cast<int>(Scalar::u8) + width);
  }
  throw py::type_error(
      "The core reads only aligned, native booleans, integers, float32 and float64.");
}

Index stride_of(const py::array& array, int axis) { return array.strides(axis) / array.itemsize(); }

detail::Gaps gaps_named(const std::string& name) {
  if (name == "zero") return detail::Gaps::zero;
  if (name == "indicator") return detail::Gaps::indicator;
  if (name != "refuse") detail::refuse("gaps must be 'refuse', 'zero' or 'indicator'.");
  return detail::Gaps::refuse;
}

Column make_column(const std::vector<py::array>& arrays, const std::optional<Integers>& slots,
                   const std::string& gaps = "refuse") {
  std::vector<detail::Chunk> chunks;
  for (const py::array& array : arrays) {
    if (array.ndim() != 1) detail::refuse("A column's chunks must have one dimension.");
    const Scalar type = scalar_of(array);
    chunks.push_back({array.data(), array.shape(0), stride_of(array, 0), type});
  }
  std::optional<std::vector<std::int32_t>> listed;
  if (slots) listed.emplace(slots->data(), slots->data() + slots->size());
  return {detail::Column(std::move(chunks), std::move(listed), gaps_named(gaps)), py::cast(arrays)};
}

Design dense(const py::array& X, const detail::MatrixGaps& gaps) {
  if (X.ndim() != 2) detail::refuse("X must have two dimensions, not ", X.ndim(), ".");
  const Scalar type = scalar_of(X);
  return {detail::dense_design(X.data(), type, X.shape(0), X.shape(1), stride_of(X, 0),
                               stride_of(X, 1), gaps),
          X};
}

/// The design of columns, or of terms.
template <class Item> Design joined(Index rows, const std::vector<const Item*>& given) {
  std::vector<detail::Term> terms;
  py::list owners;
  for (const Item* item : given) {
    terms.emplace_back(item->view);
    owners.append(item->owner);
  }
  return {detail::term_design(rows, std::move(terms)), owners};
}

Basis make_basis(const Floats& edges, const Floats& frames, const Floats& coefficients) {
  if (frames.ndim() != 2 || frames.shape(1) != 3 || coefficients.ndim() != 3 ||
      coefficients.shape(0) != frames.shape(0))
    detail::refuse("A basis needs a frame and a matrix of coefficients for each piece.");
  std::vector<detail::Pieces::Frame> listed;
  for (py::ssize_t i = 0; i < frames.shape(0); ++i)
    listed.push_back({frames.at(i, 0), frames.at(i, 1), frames.at(i, 2)});
  return std::make_shared<detail::Pieces>(to_list(edges), listed, coefficients.shape(1) - 1,
                                          coefficients.shape(2), coefficients.data());
}

std::shared_ptr<detail::Coding> make_coding(const Floats& values, const Integers& indices,
                                            const Integers& starts, Index cols) {
  return std::make_shared<detail::Coding>(
      detail::Coding{cols,
                     {{starts.data(), starts.data() + starts.size()},
                      {indices.data(), indices.data() + indices.size()},
                      to_list(values)}});
}

Term make_term(const std::vector<std::pair<std::vector<const Column*>, Basis>>& given, double scale,
               std::shared_ptr<detail::Coding> coding) {
  std::vector<detail::Part> parts;
  py::list owners;
  for (const auto& [columns, basis] : given) {
    parts.push_back({{}, basis});
    for (const Column* column : columns) {
      parts.back().columns.push_back(column->view);
      owners.append(column->owner);
    }
  }
  return {detail::Term(std::move(parts), scale, std::move(coding)), owners};
}

Design sparse(const py::array& values, const py::array& indices, const py::array& starts,
              Index rows, Index cols, bool by_rows, const detail::MatrixGaps& gaps) {
  const Scalar value = scalar_of(values), position = scalar_of(indices);
  for (const py::array& array : {values, indices, starts})
    if (array.ndim() != 1 || !(array.flags() & py::array::c_style))
      throw py::type_error("A sparse matrix's arrays must be contiguous.");
  if (value < Scalar::f32 || position != scalar_of(starts) ||
      (position != Scalar::i32 && position != Scalar::i64))
    throw py::type_error("A sparse matrix needs float values, and int32 or int64 positions.");
  const auto build = [&](auto value_type, auto position_type) {
    using Position = decltype(position_type);
    const auto* first = static_cast<const Position*>(starts.data());
    const Index lines = by_rows ? rows : cols;
    if (rows < 0 || cols < 0 || starts.size() != lines + 1 ||
        first[lines] > std::min(values.size(), indices.size()))
      detail::refuse("The sparse X's arrays do not match its shape.");
    const GilReleased released;
    return detail::sparse_design(static_cast<const decltype(value_type)*>(values.data()),
                                 static_cast<const Position*>(indices.data()), first, rows, cols,
                                 by_rows, gaps);
  };
  const auto by_position = [&](auto type) {
    return position == Scalar::i32 ? build(type, std::int32_t{}) : build(type, std::int64_t{});
  };
  return {value == Scalar::f32 ? by_position(0.0F) : by_position(0.0),
          py::make_tuple(values, indices, starts)};
}

TableSource make_table(const Design& X, const std::optional<Floats>& y,
                       const std::optional<Floats>& sample_weight,
                       const std::optional<Floats>& offset, const std::optional<Floats>& clusters,
                       const py::object& names, const std::vector<Codes>& absorb) {
  TableSource table;
  table.owners.push_back(X.owner);
  const auto view = [&](const std::optional<Floats>& values) {
    if (!values) return VectorView();
    const bool aligned = reinterpret_cast<std::uintptr_t>(values->data()) % alignof(double) == 0;
    const Floats kept = aligned ? *values : Floats(values->attr("copy")());
    table.owners.push_back(kept);
    return VectorView(kept.data(), kept.size());
  };
  Observations observations{view(y), view(sample_weight), view(offset), view(clusters)};
  for (const Codes& codes : absorb) {
    table.owners.push_back(codes);
    observations.absorb.emplace_back(codes.data(), codes.size());
  }
  detail::ColumnName name;
  if (!names.is_none()) {
    table.owners.push_back(names.attr("__getitem__"));
    name = [item = py::handle(table.owners.back())](Index column) {
      const GilHeld gil;
      return gil.call(item, column).cast<std::string>();
    };
  }
  table.inputs = std::make_shared<const detail::Inputs>(X.view, observations, std::move(name));
  return table;
}

py::tuple number_values(const py::array_t<std::int64_t, py::array::c_style>& values) {
  Codes codes(values.size());
  std::int32_t* written = codes.mutable_data();
  std::vector<std::int64_t> distinct;
  {
    const GilReleased released;
    distinct = detail::number_values(values.data(), values.size(), written);
  }
  return py::make_tuple(codes,
                        py::array(static_cast<py::ssize_t>(distinct.size()), distinct.data()));
}

} // namespace

void bind_tables(py::module_& module) {
  py::class_<Column>(module, "Column")
      .def(py::init(&make_column), py::arg("chunks"), py::arg("slots") = py::none(),
           py::arg("gaps") = "refuse");
  module.def(
      "count_codes",
      [](const std::vector<py::array>& chunks, std::uint32_t levels) {
        const std::vector<std::int64_t> counts =
            make_column(chunks, Integers(0)).view.count_codes(levels);
        return py::array_t<std::int64_t>(static_cast<py::ssize_t>(counts.size()), counts.data());
      },
      py::arg("chunks"), py::arg("levels"));
  module.def("number_values", &number_values, py::arg("values"));

  py::class_<detail::Pieces, Basis>(module, "Basis")
      .def(py::init(&make_basis), py::arg("edges"), py::arg("frames"), py::arg("coefficients"))
      .attr("MAX_DEGREE") = detail::Pieces::kMaxDegree;
  py::class_<detail::Coding, std::shared_ptr<detail::Coding>>(module, "Coding")
      .def(py::init(&make_coding), py::arg("values"), py::arg("indices"), py::arg("starts"),
           py::arg("cols"));
  py::class_<Term>(module, "Term")
      .def(py::init(&make_term), py::arg("parts"), py::arg("scale"), py::arg("coding"));

  py::class_<Design>(module, "Design")
      .def_static("dense", &dense, py::arg("X"), py::arg("gaps") = py::none())
      .def_static("columns", &joined<Column>, py::arg("rows"), py::arg("columns"))
      .def_static("terms", &joined<Term>, py::arg("rows"), py::arg("terms"))
      .def_static("sparse", &sparse, py::arg("values"), py::arg("indices"), py::arg("starts"),
                  py::arg("rows"), py::arg("cols"), py::arg("by_rows"),
                  py::arg("gaps") = py::none())
      .def_property_readonly("rows", [](const Design& self) { return self.view->rows(); })
      .def_property_readonly("cols", [](const Design& self) { return self.view->cols(); });

  const py::class_<Source> source(module, "Data");
  py::class_<TableSource, Source>(module, "Table")
      .def(py::init(&make_table), py::arg("X"), py::arg("y") = py::none(),
           py::arg("sample_weight") = py::none(), py::arg("offset") = py::none(),
           py::arg("clusters") = py::none(), py::arg("names") = py::none(),
           py::arg("absorb") = py::tuple());
}

} // namespace slsfast::python
