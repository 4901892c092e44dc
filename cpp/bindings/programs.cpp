#include "bindings/common.hpp"
#include "programs/knapsack.hpp"
#include "programs/linear_program.hpp"

namespace riskbounds {
namespace {

using Indices = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

LinearProgram program(std::vector<double> limits, const std::vector<bool>& equal,
                      double tolerance) {
  require(limits.size() == equal.size(), "the limits do not match the rows");
  return {std::move(limits), equal, tolerance};
}

// A row of `rows` and of `values` for each column. A negative row stands for none.
void add(LinearProgram& program, const AnyDoubles& costs, const Indices& rows,
         const AnyDoubles& values) {
  require(rows.ndim() == 2 && extent(rows, 0) == length(costs) && rows.size() == values.size(),
          "the entries do not match the columns");
  std::vector<LinearProgram::Entry> entries;
  for (std::size_t j = 0, width = extent(rows, 1); j < length(costs); ++j) {
    entries.clear();
    for (std::size_t k = j * width; k < (j + 1) * width; ++k) {
      if (rows.data()[k] < 0) continue;
      entries.push_back({static_cast<std::size_t>(rows.data()[k]), values.data()[k]});
      require(entries.back().row < program.rows(), "a row is out of range");
    }
    program.add(costs.data()[j], entries);
  }
}

// Returns the columns that were dropped.
py::array_t<bool> drop(LinearProgram& program,
                       const py::array_t<bool, py::array::c_style>& marked) {
  require(length(marked) == program.columns(), "the marks do not match the columns");
  py::array_t<bool> dropped(marked.size(), marked.data());
  program.drop(dropped.mutable_data());
  return dropped;
}

void set_costs(LinearProgram& program, std::size_t first, const AnyDoubles& costs) {
  require(first + length(costs) == program.columns(), "the costs do not match the columns");
  for (std::size_t j = 0; j < length(costs); ++j) program.set_cost(first + j, costs.data()[j]);
}

void set_limit(LinearProgram& program, std::size_t row, double limit) {
  require(row < program.rows(), "a row is out of range");
  program.set_limit(row, limit);
}

// The work that is left; and the amounts and the duals, or None.
py::tuple solve(LinearProgram& program, double work_left) {
  bool optimal = false;
  compute(1, [&](const Context& context) { optimal = program.solve(context, work_left); });
  if (!optimal) return py::make_tuple(work_left, py::none());
  return py::make_tuple(work_left,
                        py::make_tuple(to_array(program.amounts()), to_array(program.duals())));
}

// The values and the prices have one risk's atoms after another's.
std::vector<PricedAtoms> priced(const Doubles& values, const Doubles& prices,
                                const std::vector<std::size_t>& counts) {
  require(!counts.empty() && values.size() == prices.size(), "the prices do not match the atoms");
  std::vector<PricedAtoms> risks;
  risks.reserve(counts.size());
  std::size_t first = 0;
  for (const std::size_t count : counts) {
    require(count > 0 && count <= length(values) - first, "the counts do not match the atoms");
    risks.push_back({{values.data() + first, values.data() + first + count},
                     {prices.data() + first, prices.data() + first + count}});
    first += count;
  }
  return risks;
}

// The sums and the prices; None if a risk takes more than `most_work`.
py::object py_frontier(const Doubles& values, const Doubles& prices,
                       const std::vector<std::size_t>& counts, double most_price,
                       std::size_t most_work) {
  const std::vector<PricedAtoms> risks = priced(values, prices, counts);
  Frontier frontier{Pick{}};
  bool complete = true;
  compute(1, [&](const Context& context) {
    for (auto risk = risks.begin(); risk != risks.end() && complete; ++risk) {
      context.team.checkpoint();
      std::size_t work = 0;
      frontier = extended(frontier, *risk, most_price, work, most_work);
      complete = work <= most_work;
    }
  });
  if (!complete) return py::none();
  std::vector<double> sums;
  std::vector<double> costs;
  for (const Pick& pick : frontier) {
    sums.push_back(pick.sum);
    costs.push_back(pick.price);
  }
  return py::make_tuple(to_array(sums), to_array(costs));
}

py::object py_cheapest_cells(const Doubles& values, const Doubles& prices,
                             const std::vector<std::size_t>& counts, double target,
                             double most_price, std::size_t most_work) {
  const std::vector<PricedAtoms> risks = priced(values, prices, counts);
  std::optional<Cells> cells;
  compute(1, [&](const Context& context) {
    cells = cheapest_cells(context.team, risks, target, most_price, most_work);
  });
  if (!cells) return py::none();
  RowArray atoms({cells->atoms.size() / risks.size(), risks.size()});
  std::copy(cells->atoms.begin(), cells->atoms.end(), atoms.mutable_data());
  return py::make_tuple(atoms, cells->work);
}

}  // namespace

void bind_programs(py::module_& module) {
  py::class_<LinearProgram>(module, "LinearProgram")
      .def(py::init(&program))
      .def("add", add)
      .def("drop", drop)
      .def("set_costs", set_costs)
      .def("set_limit", set_limit)
      .def("solve", solve);
  module.def("frontier", py_frontier);
  module.def("cheapest_cells", py_cheapest_cells);
}

}  // namespace riskbounds
