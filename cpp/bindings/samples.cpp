#include "bindings/common.hpp"
#include "samples/columns.hpp"
#include "samples/regression.hpp"
#include "samples/resamples.hpp"
#include "samples/rows.hpp"
#include "samples/runs.hpp"
#include "samples/series.hpp"

namespace riskbounds {
namespace {

using Indices = py::array_t<std::int64_t, py::array::c_style>;

NumberType type_of(const py::array& column) {
  if (py::isinstance<py::array_t<float>>(column)) return NumberType::kFloat32;
  if (py::isinstance<py::array_t<std::int64_t>>(column)) return NumberType::kInt64;
  if (py::isinstance<py::array_t<std::int32_t>>(column)) return NumberType::kInt32;
  require(py::isinstance<py::array_t<double>>(column), "a column has an unknown type");
  return NumberType::kFloat64;
}

std::vector<Column> columns_of(const std::vector<py::array>& arrays) {
  require(!arrays.empty(), "expected a column");
  const auto n = static_cast<std::size_t>(arrays[0].size());
  std::vector<Column> columns;
  for (const py::array& array : arrays) {
    require(array.ndim() == 1 && extent(array, 0) == n, "the columns differ in length");
    columns.push_back(
        {static_cast<const std::byte*>(array.data()), array.strides(0), type_of(array)});
  }
  return columns;
}

py::list py_rows_above(const std::vector<py::array>& arrays, const std::vector<double>& thresholds,
                       std::size_t workers) {
  const std::vector<Column> columns = columns_of(arrays);
  require(thresholds.size() == columns.size(), "expected a threshold for each column");
  std::vector<std::vector<std::int64_t>> found;
  compute(workers, [&, n = extent(arrays[0], 0)](const Context& context) {
    found = rows_above(context, columns, n, thresholds);
  });
  py::list rows;
  for (const auto& own : found)
    rows.append(Indices(static_cast<py::ssize_t>(own.size()), own.data()));
  return rows;
}

py::tuple py_select_greatest(const std::vector<py::array>& arrays, std::size_t count,
                             std::size_t workers) {
  const std::vector<Column> columns = columns_of(arrays);
  const std::size_t n = extent(arrays[0], 0);
  require(count > 0 && count <= n, "the count is out of range");
  Doubles greatest({columns.size(), count});
  std::vector<ColumnSummary> summaries;
  compute(workers, [&, out = greatest.mutable_data()](const Context& context) {
    summaries = select_greatest(context, columns, n, count, out);
  });
  py::list least;
  py::list finite;
  py::list checksums;
  for (const ColumnSummary& summary : summaries) {
    least.append(summary.least);
    finite.append(summary.finite);
    checksums.append(summary.checksum);
  }
  return py::make_tuple(greatest, least, finite, checksums);
}

// The columns' checksums, whether each is whole, the groups' sums, and the rows within the limits.
py::tuple py_survey(const std::vector<py::array>& arrays,
                    const std::vector<std::vector<std::size_t>>& groups,
                    const std::vector<double>& limits, std::size_t workers) {
  const std::vector<Column> columns = columns_of(arrays);
  const std::size_t n = extent(arrays[0], 0);
  require(limits.empty() || limits.size() == columns.size(), "expected a limit for each column");
  Doubles sums({groups.size(), n});
  py::array_t<bool> within(limits.empty() ? 0 : arrays[0].size());
  Questions questions{{}, groups.size(), sums.mutable_data(), limits, within.mutable_data()};
  questions.groups_of.resize(columns.size());
  for (std::size_t g = 0; g < groups.size(); ++g) {
    for (const std::size_t j : groups[g]) questions.groups_of.at(j).push_back(g);
  }
  std::vector<Surveyed> found;
  compute(workers, [&](const Context& context) { found = survey(context, columns, n, questions); });
  py::list checksums;
  py::list whole;
  for (const Surveyed& own : found) {
    checksums.append(own.checksum);
    whole.append(own.whole);
  }
  return py::make_tuple(checksums, whole, sums, within);
}

double py_least_residual(const std::vector<py::array>& arrays, std::size_t step,
                         std::size_t spare_rows) {
  const std::vector<Column> columns = columns_of(arrays);
  require(step > 0, "the step is 0");
  double found = 0;
  compute(1, [&, n = extent(arrays[0], 0)](const Context& context) {
    found = least_residual(context, columns, n, step, spare_rows);
  });
  return found;
}

std::vector<bool> py_whole_columns(const std::vector<py::array>& arrays, bool ascending) {
  const std::vector<Column> columns = columns_of(arrays);
  const std::size_t n = extent(arrays[0], 0);
  std::vector<bool> found;
  compute_if_long(n * columns.size(), [&](const Context& context) {
    found = whole_columns(context, columns, n, ascending);
  });
  return found;
}

Doubles py_group_sums(const std::vector<py::array>& arrays,
                      const std::vector<std::vector<std::size_t>>& groups,
                      const std::optional<Indices>& chosen, std::size_t workers) {
  const std::vector<Column> columns = columns_of(arrays);
  const std::size_t count = chosen ? length(*chosen) : extent(arrays[0], 0);
  const std::int64_t* const rows = chosen ? chosen->data() : nullptr;
  const auto is_row = [n = arrays[0].size()](std::int64_t row) { return 0 <= row && row < n; };
  require(!chosen || std::all_of(rows, rows + count, is_row), "a row is out of range");
  for (const auto& group : groups) {
    for (const std::size_t j : group) require(j < columns.size(), "a column is out of range");
  }
  Doubles sums({groups.size(), count});
  compute(workers, [&, out = sums.mutable_data()](const Context& context) {
    group_sums(context, columns, groups, rows, count, out);
  });
  return sums;
}

py::tuple py_resample_greatest(const Doubles& values,
                               const py::array_t<Row, py::array::c_style>& rows,
                               const Indices& times, std::size_t count) {
  require(values.ndim() == 2 && rows.size() == values.size() && times.size() == values.shape(1),
          "the rows do not match the values");
  const std::size_t d = extent(values, 0);
  const std::size_t n = extent(values, 1);
  Doubles greatest({d, count});
  std::vector<double> least(d);
  compute(1, [&, out = greatest.mutable_data()](const Context& context) {
    for (std::size_t j = 0; j < d; ++j) {
      context.team.checkpoint();
      const SortedColumn column{values.data() + j * n, rows.data() + j * n, n};
      least[j] = resample_greatest(column, times.data(), count, out + j * count);
    }
  });
  return py::make_tuple(greatest, least);
}

// Keeps the terms alive.
class PyRunSums {
 public:
  explicit PyRunSums(Doubles terms)
      : terms_(std::move(terms)), sums_(terms_.data(), static_cast<std::size_t>(terms_.size())) {}

  [[nodiscard]] std::pair<Doubles, Doubles> between(const Indices& first,
                                                    const Indices& last) const {
    require(first.size() == last.size(), "the ends do not match");
    std::pair<Doubles, Doubles> found{first.size(), first.size()};
    double* const sums = found.first.mutable_data();
    double* const sizes = found.second.mutable_data();
    const std::int64_t* const from = first.data();
    const std::int64_t* const to = last.data();
    for (py::ssize_t k = 0, count = first.size(), n = terms_.size(); k < count; ++k) {
      require(0 <= from[k] && from[k] <= to[k] && to[k] <= n, "a run is out of range");
      const RunSum run =
          sums_.between(static_cast<std::size_t>(from[k]), static_cast<std::size_t>(to[k]));
      sums[k] = run.sum;
      sizes[k] = run.size;
    }
    return found;
  }

 private:
  Doubles terms_;
  RunSums sums_;
};

Doubles py_sum_series(
    const Doubles& coefficients,
    const py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>& panels,
    const AnyDoubles& offsets) {
  require(coefficients.ndim() == 2 && coefficients.size() > 0 && panels.size() == offsets.size(),
          "the panels do not match the offsets");
  const auto is_panel = [n = coefficients.shape(1)](std::int64_t k) { return 0 <= k && k < n; };
  require(std::all_of(panels.data(), panels.data() + panels.size(), is_panel),
          "a panel is out of range");
  Doubles sums(std::vector<py::ssize_t>(offsets.shape(), offsets.shape() + offsets.ndim()));
  sum_series({coefficients.data(), extent(coefficients, 0), extent(coefficients, 1)}, panels.data(),
             offsets.data(), length(offsets), sums.mutable_data());
  return sums;
}

Doubles py_cumulative(const py::array_t<double>& terms) {
  constexpr auto kBytes = static_cast<py::ssize_t>(sizeof(double));
  require(terms.ndim() == 1 && terms.strides(0) % kBytes == 0, "expected a row of terms");
  Doubles sums(terms.size());
  cumulative(terms.data(), terms.strides(0) / kBytes, extent(terms, 0), sums.mutable_data());
  return sums;
}

}  // namespace

void bind_samples(py::module_& module) {
  using py::arg;
  module.def("select_greatest", py_select_greatest, arg("columns"), arg("count"), arg("workers"));
  module.def("rows_above", py_rows_above, arg("columns"), arg("thresholds"), arg("workers"));
  module.def("survey", py_survey);
  module.def("least_residual", py_least_residual);
  module.def("whole_columns", py_whole_columns, arg("columns"), arg("ascending"));
  module.def("group_sums", py_group_sums, arg("columns"), arg("groups"), arg("rows") = py::none(),
             arg("workers") = 1);
  module.def("resample_greatest", py_resample_greatest, arg("values"), arg("rows"), arg("times"),
             arg("count"));
  module.def("sum_series", py_sum_series);
  module.def("cumulative", py_cumulative, arg("terms"));
  py::class_<PyRunSums>(module, "RunSums")
      .def(py::init<Doubles>(), arg("terms"))
      .def("between", &PyRunSums::between, arg("first"), arg("last"));
}

}  // namespace riskbounds
