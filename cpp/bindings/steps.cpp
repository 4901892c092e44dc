#include "samples/steps.hpp"

#include <cmath>

#include "bindings/common.hpp"
#include "samples/measures.hpp"
#include "samples/thinning.hpp"

namespace riskbounds {
namespace {

template <class Array>
py::object first_of(const Array& row, std::size_t count) {
  // A view would keep a long row alive for a few values.
  const bool most = 2 * count >= length(row);
  return Array(static_cast<py::ssize_t>(count), row.data(), most ? row.ptr() : nullptr);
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

// The masses below and above the cells in `Span.cut`.
py::tuple runs_of_cells(double below, double width, double above,
                        const py::array_t<std::int64_t, py::array::c_style>& numbers,
                        std::size_t parts, double n) {
  require(numbers.ndim() > 0 && parts <= INT32_MAX, "expected rows of numbers, and fewer parts");
  std::vector<py::ssize_t> shape(numbers.shape(), numbers.shape() + numbers.ndim());
  shape.back() *= static_cast<py::ssize_t>(parts);
  Doubles belows(shape), aboves(shape);
  double* lower = belows.mutable_data();
  double* upper = aboves.mutable_data();
  for (std::size_t run = 0; run < length(numbers); ++run, lower += parts, upper += parts) {
    const double first = static_cast<double>(numbers.data()[run]) * static_cast<double>(parts);
    for (std::int32_t k = 0; k < static_cast<std::int32_t>(parts); ++k) {
      lower[k] = below + width * ((first + k) / n);
      upper[k] = above + width * ((n - (first + k + 1)) / n);
    }
  }
  return py::make_tuple(belows, aboves);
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
      // The zeros lie between the gains and the losses, and need no pass.
      const auto [zeros, losses] = std::equal_range(values, values + n, 0.0);
      const auto gains = static_cast<std::size_t>(zeros - values);
      const auto first = static_cast<std::size_t>(losses - values);
      context.kernels.add_multiple(sum, values, gains, counts[j]);
      context.kernels.add_multiple(size, values, gains, -counts[j]);
      context.kernels.add_multiple(sum + first, losses, n - first, counts[j]);
      context.kernels.add_multiple(size + first, losses, n - first, counts[j]);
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

// The values, masses and errors of the outcomes that have any mass, and the cell of each: first the
// lower points, and then the upper ones. `masses` may be one for all.
py::tuple two_point_laws(const AnyDoubles& mean, const AnyDoubles& error, const AnyDoubles& low,
                         const AnyDoubles& high, const AnyDoubles& masses, double rounding) {
  const std::size_t n = length(mean);
  require(length(error) == n && length(low) == n && length(high) == n &&
              (length(masses) == n || length(masses) == 1),
          "the figures do not match the cells");
  const auto most = static_cast<py::ssize_t>(2 * n);
  Doubles values(most), weights(most), errors(most);
  py::array_t<std::int64_t> cells(most);
  std::size_t count = 0;
  compute_if_long(n, [&, value = values.mutable_data(), weight = weights.mutable_data(),
                      doubt = errors.mutable_data(), cell = cells.mutable_data()](const Context&) {
    const std::size_t stride = length(masses) == n ? 1 : 0;
    for (std::size_t k = 0; k < n; ++k) {
      const TwoPoints law =
          two_points({mean.data()[k], error.data()[k], low.data()[k], high.data()[k]});
      value[k] = law.low;
      value[n + k] = law.high;
      weight[k] = masses.data()[k * stride] * law.low_share;
      weight[n + k] = masses.data()[k * stride] * law.high_share;
    }
    for (std::size_t k = 0; k < 2 * n; ++k) {
      const std::size_t own = k < n ? k : k - n;
      value[count] = value[k];
      weight[count] = weight[k];
      doubt[count] = error.data()[own] + rounding * std::abs(value[k]);
      cell[count] = static_cast<std::int64_t>(own);
      count += weight[k] > 0 ? 1 : 0;
    }
  });
  return py::make_tuple(first_of(values, count), first_of(weights, count), first_of(errors, count),
                        first_of(cells, count));
}

py::tuple py_thinned(const AnyDoubles& values, const AnyDoubles& masses, const AnyDoubles& odds,
                     bool upwards) {
  require(values.size() > 0 && values.size() == masses.size(),
          "the masses do not match the values");
  Thinned found;
  compute_if_long(length(values), [&](const Context&) {
    found = thinned({values.data(), masses.data(), length(values)},
                    {odds.data(), odds.data() + odds.size()}, upwards);
  });
  return py::make_tuple(to_array(found.values), to_array(found.masses));
}

template <double (*kMeasure)(Outcomes, double)>
double measured(const AnyDoubles& values, const AnyDoubles& masses, double parameter) {
  require(values.size() > 0 && values.size() == masses.size(),
          "the masses do not match the values");
  double found = 0;
  compute_if_long(length(values), [&](const Context&) {
    found = kMeasure({values.data(), masses.data(), length(values)}, parameter);
  });
  return found;
}

}  // namespace

void bind_steps(py::module_& module) {
  module.def("widths", widths);
  module.def("two_point_laws", two_point_laws);
  module.def("runs_of_cells", runs_of_cells);
  module.def("thinned", py_thinned);
  module.def("shortfall", measured<shortfall>);
  module.def("expectile", measured<expectile>);
  module.def("sorted_outcomes", sorted_outcomes);
  module.def("summed_steps", summed_steps);
  module.def("joined_cells", joined_cells);
}

}  // namespace riskbounds
