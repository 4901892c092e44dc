#include "bindings/common.hpp"
#include "pairs/prices.hpp"
#include "pairs/squares.hpp"
#include "pairs/tail.hpp"

namespace riskbounds {
namespace {

std::vector<double> to_vector(const Doubles& values) {
  return {values.data(), values.data() + values.size()};
}

template <class T>
py::array_t<T> to_table(const std::vector<T>& values, std::size_t rows) {
  return py::array_t<T>({rows, values.size() / rows}, values.data());
}

Caps py_caps(const Doubles& depths, const Doubles& joint) {
  require(depths.ndim() == 2 && depths.size() > 0 && extent(depths, 1) <= kMostLevels &&
              joint.size() == depths.size() * depths.size(),
          "the caps do not match the depths");
  return {extent(depths, 0), extent(depths, 1), to_vector(depths), to_vector(joint)};
}

py::tuple py_find_squares(const Caps& caps, const Doubles& depths, const Doubles& values,
                          double mass, bool trim, std::size_t evaluations, double seconds) {
  require(depths.ndim() == 2 && extent(depths, 0) == caps.d * caps.bands() &&
              extent(depths, 1) > 1 && values.size() == depths.size(),
          "the knots do not match the bands");
  const BandTops tops{extent(depths, 1), to_vector(depths), to_vector(values)};
  Squares found;
  compute(1, [&](const Context& context) {
    found = find_squares(context.team, caps, tops, mass, trim, evaluations, Deadline(seconds));
  });
  return py::make_tuple(to_table(found.steps, caps.events()), found.centres, found.depths,
                        found.floors, found.value);
}

py::object py_find_tail(const Caps& caps, const std::vector<Doubles>& cells, std::size_t rows,
                        double row_mass, bool least_sum, std::size_t classes, std::size_t sweeps,
                        std::uint64_t seed, double seconds) {
  require(cells.size() == caps.d * caps.bands(), "the cells do not match the bands");
  require(rows > 0 && classes > 0 && row_mass > 0 && row_mass * static_cast<double>(rows) < 1,
          "the tail or the body is empty");
  TailProblem problem{rows, classes, sweeps, row_mass, least_sum, {}};
  for (const Doubles& each : cells) problem.cells.push_back(to_vector(each));
  std::optional<Tail> found;
  compute(1, [&](const Context& context) {
    found = find_tail(context.team, caps, problem, seed, Deadline(seconds));
  });
  if (!found) return py::none();
  return py::make_tuple(to_table(found->bands, caps.d), to_table(found->places, caps.d),
                        to_table(found->shares, caps.events()), found->value);
}

}  // namespace

void bind_pairs(py::module_& module) {
  using py::arg;
  py::class_<Caps>(module, "Caps").def(py::init(&py_caps), arg("depths"), arg("joint"));
  module.def("find_squares", py_find_squares, arg("caps"), arg("depths"), arg("values"),
             arg("mass"), arg("trim"), arg("evaluations"), arg("seconds"));
  module.def("find_tail", py_find_tail, arg("caps"), arg("cells"), arg("rows"), arg("row_mass"),
             arg("least_sum"), arg("classes"), arg("sweeps"), arg("seed"), arg("seconds"));
}

}  // namespace riskbounds
