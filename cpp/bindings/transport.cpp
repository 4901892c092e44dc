#include "bindings/common.hpp"
#include "transport/simplex.hpp"

namespace riskbounds {
namespace {

py::tuple py_transport(const Doubles& loss, double sign, const Doubles& p, const Doubles& q) {
  require(loss.ndim() == 2 && loss.size() > 0 && p.size() == loss.shape(0) &&
              q.size() == loss.shape(1) && p.size() + q.size() < INT32_MAX,
          "the masses do not match the losses");
  const TransportProblem problem{loss.data(), extent(loss, 0), extent(loss, 1),
                                 sign,        p.data(),        q.data()};
  Transport found;
  compute(1, [&](const Context& context) { found = solve_transport(context.team, problem); });
  return py::make_tuple(to_array(found.rows), to_array(found.columns), to_array(found.masses),
                        to_array(found.prices));
}

}  // namespace

void bind_transport(py::module_& module) {
  module.def("transport", py_transport, py::arg("loss"), py::arg("sign"), py::arg("p"),
             py::arg("q"));
}

}  // namespace riskbounds
