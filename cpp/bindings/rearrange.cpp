#include <memory>
#include <variant>

#include "bindings/common.hpp"
#include "rearrange/directions.hpp"
#include "rearrange/greedy.hpp"
#include "rearrange/keyed_rows.hpp"
#include "rearrange/loop.hpp"
#include "rearrange/row_sums.hpp"
#include "rearrange/starts.hpp"
#include "rearrange/summed_rows.hpp"

namespace riskbounds {
namespace {

// A table whose rows are ascending columns, the table row of each column, and the rows of values.
using Layout = std::tuple<py::array_t<double>, std::vector<std::size_t>, RowArray>;
using NameOrFunction = std::variant<std::string, py::function>;

Arrangement view(const Layout& layout) {
  const auto& [table, sources, rows] = layout;
  require(table.ndim() == 2 && rows.ndim() == 2 && rows.size() > 0 &&
              table.shape(1) == rows.shape(1) && extent(rows, 0) == sources.size() &&
              (table.shape(1) == 1 || table.strides(1) == sizeof(double)),
          "the table and the rows do not match");
  Arrangement arrangement{extent(rows, 1), {}, const_cast<Row*>(rows.data())};
  for (const std::size_t source : sources) arrangement.values.push_back(table.data(source, 0));
  return arrangement;
}

std::unique_ptr<Rows> make_rows(const Context& context, const Arrangement& arrangement,
                                const NameOrFunction& aggregate, Unseen unseen, std::size_t job) {
  if (const auto* function = std::get_if<py::function>(&aggregate)) {
    const Aggregator call = [function, job, n = arrangement.n](std::size_t column, double* out) {
      const py::gil_scoped_acquire gil;
      const auto totals = (*function)(job, column).cast<Doubles>();
      require(static_cast<std::size_t>(totals.size()) == n, "expected one total for each row");
      std::copy_n(totals.data(), n, out);
    };
    return std::make_unique<KeyedRows>(context, arrangement, [call] { return Aggregator(call); });
  }
  const auto& name = std::get<std::string>(aggregate);
  if (name == "sum" || name == "product") {
    return std::make_unique<SummedRows>(context, arrangement, unseen, name == "product");
  }
  return std::make_unique<KeyedRows>(context, arrangement, [&arrangement, maximum = name == "max"] {
    return extreme_aggregator(arrangement, maximum);
  });
}

Objective objective_of(const NameOrFunction& objective, double parameter) {
  const auto* function = std::get_if<py::function>(&objective);
  if (function == nullptr) return make_objective(std::get<std::string>(objective), parameter);
  return {[function](Rows& rows) {
    const std::vector<double>& totals = rows.totals();
    const py::gil_scoped_acquire gil;
    return (*function)(Doubles(static_cast<py::ssize_t>(totals.size()), totals.data()))
        .cast<double>();
  }};
}

std::vector<Outcome> py_rearrange(const std::vector<Layout>& layouts, const NameOrFunction& goal,
                                  double parameter, const NameOrFunction& aggregate,
                                  const Settings& settings, std::uint64_t seed,
                                  std::size_t workers) {
  std::vector<Arrangement> jobs(layouts.size());
  std::transform(layouts.begin(), layouts.end(), jobs.begin(), view);
  require(!jobs.empty() && jobs.size() <= 2 && settings.stride > 0, "expected one or two jobs");
  for (const Arrangement& job : jobs) {
    require(settings.sequence.size() == job.d() &&
                *std::max_element(settings.sequence.begin(), settings.sequence.end()) < job.d(),
            "the sequence does not match the columns");
  }
  std::vector<Outcome> outcomes(jobs.size());
  compute(workers, [&](const Context& context) {
    // Each cell is visited in many sweeps, so threads pay sooner than for a single pass.
    const std::size_t threads = context.workers_for(16 * jobs[0].n * jobs[0].d());
    const Context each{context.kernels, context.team,
                       std::max<std::size_t>(1, workers / jobs.size())};
    context.team.run(jobs.size(), threads, [&](std::size_t job) {
      const Objective objective = objective_of(goal, parameter);
      const auto rows = make_rows(each, jobs[job], aggregate, objective.unseen, job);
      outcomes[job] = rearrange(each, jobs[job], *rows, objective, settings, seed + job);
    });
  });
  return outcomes;
}

std::size_t py_count_opposite(const Layout& layout, const NameOrFunction& goal,
                              const NameOrFunction& aggregate) {
  const Arrangement arrangement = view(layout);
  std::size_t count = 0;
  compute(1, [&](const Context& context) {
    const auto rows = make_rows(context, arrangement, aggregate, objective_of(goal, 0).unseen, 0);
    for (std::size_t j = 0; j < arrangement.d(); ++j) {
      context.team.checkpoint();
      count += rows->is_opposite(j) ? 1 : 0;
    }
  });
  return count;
}

std::vector<Doubles> py_row_sums(const std::vector<Layout>& layouts, std::size_t workers) {
  std::vector<Arrangement> jobs;
  std::vector<Doubles> sums;
  std::vector<double*> outs;
  for (const Layout& layout : layouts) {
    jobs.push_back(view(layout));
    outs.push_back(sums.emplace_back(static_cast<py::ssize_t>(jobs.back().n)).mutable_data());
  }
  require(!jobs.empty(), "nothing to do");
  compute(workers, [&](const Context& context) {
    context.team.run(jobs.size(), context.workers_for(jobs[0].n * jobs[0].d()),
                     [&](std::size_t job) { row_sums(context, jobs[job], outs[job]); });
  });
  return sums;
}

Doubles py_row_floors(const Layout& layout, double rounding) {
  const Arrangement arrangement = view(layout);
  Doubles floors(static_cast<py::ssize_t>(arrangement.n));
  compute_if_long(arrangement.n * arrangement.d(),
                  [&, out = floors.mutable_data()](const Context& context) {
                    row_floors(context, arrangement, rounding, out);
                  });
  return floors;
}

// Whether no row of a table falls, or holds NaN beside another value.
bool py_ascends(const AnyDoubles& table) {
  require(table.ndim() == 2, "expected a table");
  std::size_t falls = 0;
  for (std::size_t j = 0, n = extent(table, 1); j < extent(table, 0); ++j) {
    const double* const values = table.data() + j * n;
    for (std::size_t k = 1; k < n; ++k) falls += values[k] >= values[k - 1] ? 0 : 1;
  }
  return falls == 0;
}

bool py_has_every_row(const RowArray& rows) {
  require(rows.ndim() == 2, "expected a row for each column");
  bool found = false;
  compute_if_long(length(rows), [&](const Context&) {
    found = has_every_row(rows.data(), extent(rows, 1), extent(rows, 0));
  });
  return found;
}

std::pair<Doubles, RowArray> py_load(const py::array_t<double>& matrix,
                                     std::optional<std::uint64_t> seed, std::size_t workers) {
  constexpr py::ssize_t kSize = sizeof(double);
  require(matrix.ndim() == 2 && matrix.size() > 0, "expected a matrix");
  const Strided strided{matrix.data(), extent(matrix, 0), extent(matrix, 1),
                        matrix.strides(0) / kSize, matrix.strides(1) / kSize};
  Doubles values({strided.d, strided.n});
  RowArray rows({strided.d, strided.n});
  compute(workers, [&, to = values.mutable_data(), places = rows.mutable_data()](
                       const Context& context) { load(context, strided, seed, to, places); });
  return {values, rows};
}

void py_arrange_greedily(const Layout& layout, std::size_t workers) {
  const Arrangement arrangement = view(layout);
  compute(workers, [&](const Context& context) { arrange_greedily(context, arrangement); });
}

py::array_t<bool> py_balance_signs(const Layout& layout) {
  const Arrangement arrangement = view(layout);
  py::array_t<bool> reversed({arrangement.d(), arrangement.n});
  compute(1, [&, out = reversed.mutable_data()](const Context& context) {
    balance_signs(context, arrangement, out);
  });
  return reversed;
}

void py_shuffle(RowArray rows, std::uint64_t seed, std::size_t workers) {
  compute(workers, [seed, data = rows.mutable_data(), d = extent(rows, 0), n = extent(rows, 1)](
                       const Context& context) { shuffle(context, data, n, d, seed); });
}

void py_split(const RowArray& coarse, RowArray fine, std::uint64_t seed, std::size_t workers) {
  const std::size_t d = extent(coarse, 0);
  const std::size_t n = extent(coarse, 1);
  const std::size_t factor = n > 0 ? extent(fine, 1) / n : 0;
  require(extent(fine, 0) == d && extent(fine, 1) == n * factor, "the rows do not split evenly");
  compute(workers, [&, from = coarse.data(), to = fine.mutable_data()](const Context& context) {
    split(context, from, n, d, factor, seed, to);
  });
}

}  // namespace

void bind_rearrange(py::module_& module) {
  py::class_<Settings>(module, "Settings")
      .def(py::init<double, double, std::size_t, bool, std::size_t, std::size_t,
                    std::optional<double>, bool, std::size_t, std::vector<std::size_t>>(),
           py::kw_only(), py::arg("atol"), py::arg("rtol"), py::arg("lookback"),
           py::arg("until_ordered"), py::arg("stride"), py::arg("max_steps"), py::arg("target"),
           py::arg("blocks"), py::arg("restarts"), py::arg("sequence"));
  py::class_<Outcome>(module, "Outcome")
      .def_property_readonly("history",
                             [](const Outcome& outcome) {
                               return Doubles(static_cast<py::ssize_t>(outcome.history.size()),
                                              outcome.history.data());
                             })
      .def_readonly("fresh_value", &Outcome::fresh_value)
      .def_readonly("gain", &Outcome::gain)
      .def_readonly("steps", &Outcome::steps)
      .def_readonly("converged", &Outcome::converged);
  using py::arg;
  module.def("rearrange", py_rearrange, arg("layouts"), arg("goal"), arg("parameter"),
             arg("aggregate"), arg("settings"), arg("seed"), arg("workers"));
  module.def("count_opposite", py_count_opposite, arg("layout"), arg("goal"), arg("aggregate"));
  module.def("row_sums", py_row_sums, arg("layouts"), arg("workers"));
  module.def("row_floors", py_row_floors);
  module.def("ascends", py_ascends);
  module.def("has_every_row", py_has_every_row, arg("rows"));
  module.def("load", py_load, arg("matrix"), arg("seed"), arg("workers"));
  module.def("arrange_greedily", py_arrange_greedily, arg("layout"), arg("workers"));
  module.def("balance_signs", py_balance_signs, arg("layout"));
  module.def("shuffle", py_shuffle, arg("rows"), arg("seed"), arg("workers"));
  module.def("split", py_split, arg("coarse"), arg("fine"), arg("seed"), arg("workers"));
}

}  // namespace riskbounds
