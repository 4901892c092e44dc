#include <algorithm>
#include <functional>

#include "bindings/atoms.hpp"
#include "search/atom_sketch.hpp"
#include "search/bands.hpp"
#include "search/cross_moments.hpp"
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
               const Doubles& grid, std::size_t most_copied, std::size_t most_cells, double bend,
               double negligible, double least_width) {
  require(grid.size() > 0, "the grid is empty");
  const SketchDetail detail{to_vector(grid), most_copied, most_cells, bend,
                            negligible,      least_width};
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

Doubles py_flat_sums(const std::vector<double>& depths, const std::vector<double>& integral,
                     double d, const std::vector<double>& shares) {
  require(depths.size() == integral.size(), "the integrals do not match the depths");
  Doubles sums({depths.size(), depths.size()});
  flat_sums(depths, integral, d, shares, sums.mutable_data());
  return sums;
}

// `sketches` has the values and then the masses.
std::array<double, 4> py_needed_moments(const Doubles& sketches, const Doubles& counts, double t,
                                        double m, bool upwards, bool quantile,
                                        std::array<double, 3> point) {
  require(sketches.ndim() == 3 && sketches.shape(0) == 2 && sketches.shape(1) == counts.size(),
          "the sketches do not match the laws");
  const AtomTable atoms{sketches.data(), sketches.data() + sketches.size() / 2, counts.data(),
                        length(counts), extent(sketches, 2)};
  return needed_moments(atoms, {t, m, upwards, quantile}, point);
}

py::array_t<std::int64_t> py_best_patterns(const AnyDoubles& means, const AnyDoubles& prices,
                                           std::vector<std::size_t> firsts, double step,
                                           const AnyDoubles& rewards, double weight) {
  firsts.push_back(length(means));
  require(
      means.size() == prices.size() && rewards.size() > 0 && rewards.size() <= INT32_MAX &&
          firsts[0] == 0 &&
          std::adjacent_find(firsts.begin(), firsts.end(), std::greater_equal<>()) == firsts.end(),
      "the cells do not match the risks");
  py::array_t<std::int64_t> patterns({length(means), firsts.size() - 1});
  compute(1, [&, out = patterns.mutable_data()](const Context& context) {
    best_patterns(context, {to_vector(means), to_vector(prices), firsts}, step, to_vector(rewards),
                  weight, out);
  });
  return patterns;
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
  module.def("flat_sums", py_flat_sums);
  module.def("needed_moments", py_needed_moments);
  module.def("best_patterns", py_best_patterns);
  module.def("find_events", py_find_events, arg("tops"), arg("bottoms"), arg("masses"),
             arg("finest"), arg("workers"));
}

}  // namespace riskbounds
