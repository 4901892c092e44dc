#include "samples/steps.hpp"

#include <cmath>

#include "bindings/common.hpp"
#include "samples/measures.hpp"

namespace riskbounds {
namespace {

py::object first_of(const Doubles& row, std::size_t count) {
  // A view would keep a long row alive for a few values.
  const bool most = 2 * count > length(row);
  return Doubles(static_cast<py::ssize_t>(count), row.data(), most ? row.ptr() : nullptr);
}

Doubles widths(const AnyDoubles& below, const AnyDoubles& above) {
  require(below.ndim() == 1 && below.size() == above.size(), "expected a row of levels");
  Doubles found(std::max<py::ssize_t>(below.size() - 1, 0));
  const double* const lows = below.data();
  const double* const highs = above.data();
  double* const out = found.mutable_data();
  for (std::size_t k = 0, n = length(found); k < n; ++k) {
    out[k] = width_between({lows[k], highs[k]}, {lows[k + 1], highs[k + 1]});
  }
  return found;
}

// A value that is NaN counts as minus infinity if the outcomes are joined, and else comes last.
py::tuple sorted_outcomes(const AnyDoubles& values, const AnyDoubles& masses, bool join) {
  std::size_t n = length(values);
  require(n == length(masses) && n <= UINT32_MAX, "the masses do not match the values");
  Doubles sorted(values.size());
  Doubles own(values.size());
  compute_if_long(
      n, [&, out = sorted.mutable_data(), out_masses = own.mutable_data()](const Context& context) {
        const double for_nan = join ? -HUGE_VAL : NAN;
        std::vector<double> numbers;
        const double* from = values.data();
        if (std::any_of(from, from + n, [](double value) { return std::isnan(value); })) {
          numbers.assign(from, from + n);
          for (double& value : numbers) value = std::isnan(value) ? for_nan : value;
          from = numbers.data();
        }
        sort_outcomes(context, from, masses.data(), n, out, out_masses);
        if (join) n = join_outcomes(out, out_masses, n);
      });
  return py::make_tuple(first_of(sorted, n), first_of(own, n));
}

// The sum of ascending rows of values, each `counts` times; and the same of their sizes.
py::tuple summed_steps(const std::vector<AnyDoubles>& rows, const std::vector<double>& counts) {
  require(!rows.empty() && rows.size() == counts.size(), "expected a count for each row");
  const std::size_t n = length(rows[0]);
  for (const AnyDoubles& row : rows) require(length(row) == n, "the rows differ in length");
  Doubles sums(rows[0].size());
  Doubles sizes(rows[0].size());
  compute_if_long(n * rows.size(), [&, sum = sums.mutable_data(),
                                    size = sizes.mutable_data()](const Context& context) {
    std::fill_n(sum, n, 0.0);
    std::fill_n(size, n, 0.0);
    for (std::size_t j = 0; j < rows.size(); ++j) {
      context.team.checkpoint();
      const double* const values = rows[j].data();
      const double count = counts[j];
      for (std::size_t k = 0; k < n; ++k) {
        sum[k] += count * values[k];
        size[k] += std::abs(count * values[k]);
      }
    }
  });
  return py::make_tuple(sums, sizes);
}

// The levels are those between the cells. It works in place on the sums and the sizes.
py::tuple joined_cells(const py::array_t<double>& below, const py::array_t<double>& above,
                       Doubles sums, Doubles sizes) {
  const std::size_t n = length(sums);
  require(length(below) + 1 == n && length(above) + 1 == n && length(sizes) == n,
          "the levels do not match the cells");
  const auto edges = [n](const py::array_t<double>& inner, double first) {
    Doubles all(static_cast<py::ssize_t>(n + 1));
    double* out = all.mutable_data();
    const auto view = inner.unchecked<1>();
    *out++ = first;
    for (py::ssize_t k = 0; k < view.shape(0); ++k) *out++ = view(k);
    *out = 1 - first;
    return all;
  };
  Doubles lows = edges(below, 0);
  Doubles highs = edges(above, 1);
  const std::size_t count = join_cells(
      {lows.mutable_data(), highs.mutable_data(), sums.mutable_data(), sizes.mutable_data(), n});
  return py::make_tuple(first_of(lows, count + 1), first_of(highs, count + 1),
                        first_of(sums, count), first_of(sizes, count));
}

template <double (*kMeasure)(Outcomes, double)>
double measured(const AnyDoubles& values, const AnyDoubles& masses, double parameter) {
  require(values.size() > 0 && values.size() == masses.size(), "the masses do not match the values");
  double found = 0;
  compute_if_long(length(values), [&](const Context&) {
    found = kMeasure({values.data(), masses.data(), length(values)}, parameter);
  });
  return found;
}

}  // namespace

void bind_steps(py::module_& module) {
  module.def("widths", widths);
  module.def("shortfall", measured<shortfall>);
  module.def("expectile", measured<expectile>);
  module.def("sorted_outcomes", sorted_outcomes);
  module.def("summed_steps", summed_steps);
  module.def("joined_cells", joined_cells);
}

}  // namespace riskbounds
