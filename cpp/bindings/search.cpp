#include "bindings/atoms.hpp"
#include "search/atom_sketch.hpp"
#include "search/knapsack.hpp"
#include "search/levels.hpp"

namespace riskbounds {
namespace {

// Shared edges, and for each of some laws a row each of the cells' tops, middles and bottoms.
void add_tables(Sketches& risks, const Doubles& edges, const Doubles& tops, const Doubles& middles,
                const Doubles& bottoms) {
  require(tops.ndim() == 2 && tops.shape(1) > 0 && edges.size() == tops.shape(1) + 1 &&
              middles.size() == tops.size() && bottoms.size() == tops.size(),
          "the edges do not match the cells");
  const std::size_t cells = extent(tops, 1);
  for (std::size_t row = 0; row < extent(tops, 0); ++row) {
    risks.sketches.emplace_back(edges.data(), tops.data() + row * cells,
                                middles.data() + row * cells, bottoms.data() + row * cells, cells);
  }
}

// Each law as far as its quantile at a level, which must have been read.
void add_atoms(Sketches& risks, const PyAtoms& atoms, double below, double above,
               const Doubles& grid, std::size_t most_cells, double bend, double negligible,
               double least_width) {
  require(grid.size() > 0, "the grid is empty");
  const SketchDetail detail{{grid.data(), grid.data() + grid.size()},

                            most_cells,
                            bend,
                            negligible,
                            least_width};
  for (const Atoms& law : atoms.laws) {
    risks.sketches.push_back(sketch_of(law, atoms.left_of(law, {below, above}), detail));
  }
}

void require_complete(const Sketches& risks) {
  const std::vector<std::size_t>& sources = risks.sources;
  require(
      !sources.empty() && *std::max_element(sources.begin(), sources.end()) < risks.sketches.size(),
      "a source has no sketch");
}

py::tuple py_find_intervals(const Sketches& risks, double mass, double least_width, bool only_least,
                            bool thorough, double finest, std::size_t workers) {
  require_complete(risks);
  const Widths some = thorough ? Widths::kThorough : Widths::kQuick;
  const Widths widths = only_least ? Widths::kOnlyLeast : some;
  Intervals found;
  compute(workers, [&](const Context& context) {
    found = find_intervals(context, risks, mass, least_width, widths, finest);
  });
  return py::make_tuple(to_array(found.allocation.depths), found.width, found.allocation.cost);
}

py::tuple py_with_width(const Sketches& risks, double mass, double width, double finest) {
  require_complete(risks);
  const Intervals found = with_width(risks, mass, width, finest);
  return py::make_tuple(to_array(found.allocation.depths), found.width, found.allocation.cost);
}

Doubles py_find_events(const Sketches& tops, const Sketches& bottoms,
                       const std::vector<double>& masses, double finest, std::size_t workers) {
  require_complete(tops);
  require_complete(bottoms);
  require(tops.sources == bottoms.sources, "the tops and the bottoms do not match");
  Doubles depths({masses.size(), tops.sources.size()});
  compute(workers, [&, first = depths.mutable_data()](const Context& context) {
    double* out = first;
    for (const Allocation& found : find_events(context, tops, bottoms, masses, finest)) {
      out = std::copy(found.depths.begin(), found.depths.end(), out);
    }
  });
  return depths;
}

std::vector<PricedAtoms> priced(const std::vector<Doubles>& values,
                                const std::vector<Doubles>& prices) {
  require(!values.empty() && values.size() == prices.size(), "the prices do not match the risks");
  std::vector<PricedAtoms> risks;
  for (std::size_t j = 0; j < values.size(); ++j) {
    require(values[j].size() == prices[j].size(), "the prices do not match the atoms");
    risks.push_back({{values[j].data(), values[j].data() + values[j].size()},
                     {prices[j].data(), prices[j].data() + prices[j].size()}});
  }
  return risks;
}

// The sums and the prices; None if a risk takes more than `most_work`.
py::object py_frontier(const std::vector<Doubles>& values, const std::vector<Doubles>& prices,
                       double most_price, std::size_t most_work) {
  const std::vector<PricedAtoms> risks = priced(values, prices);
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

py::object py_cheapest_cells(const std::vector<Doubles>& values, const std::vector<Doubles>& prices,
                             double target, double most_price, std::size_t most_work) {
  const std::vector<PricedAtoms> risks = priced(values, prices);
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

void bind_search(py::module_& module) {
  using py::arg;
  py::class_<Sketches>(module, "Sketches")
      .def(py::init(
          [](std::vector<std::size_t> sources) { return Sketches{{}, std::move(sources)}; }))
      .def("add_tables", add_tables)
      .def("add_atoms", add_atoms);
  module.def("find_intervals", py_find_intervals, arg("sketches"), arg("mass"), arg("least_width"),
             arg("only_least"), arg("thorough"), arg("finest"), arg("workers"));
  module.def("find_depths", py_with_width, arg("sketches"), arg("mass"), arg("width"),
             arg("finest"));
  module.def("find_events", py_find_events, arg("tops"), arg("bottoms"), arg("masses"),
             arg("finest"), arg("workers"));
  module.def("frontier", py_frontier, arg("values"), arg("prices"), arg("most_price"),
             arg("most_work"));
  module.def("cheapest_cells", py_cheapest_cells, arg("values"), arg("prices"), arg("target"),
             arg("most_price"), arg("most_work"));
}

}  // namespace riskbounds
