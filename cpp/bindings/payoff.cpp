#include "programs/payoff.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "bindings/common.hpp"

namespace riskbounds {
namespace {

using Places = py::array_t<std::int64_t, py::array::c_style>;

// Sums of places cannot overflow, and no risk's range needs much memory.
constexpr std::int64_t kFarthestPlace = std::int64_t{1} << 48, kWidestRange = std::int64_t{1} << 24;
constexpr std::size_t kMostRisks = 1024;

bool is_near(std::int64_t place) { return -kFarthestPlace < place && place < kFarthestPlace; }

std::vector<std::int64_t> to_places(const Places& array) {
  std::vector<std::int64_t> places(array.data(), array.data() + array.size());
  require(!places.empty() &&
              std::adjacent_find(places.begin(), places.end(), std::greater_equal<>()) ==
                  places.end() &&
              is_near(places.front()) && is_near(places.back()) &&
              places.back() - places.front() < kWidestRange,
          "the places do not ascend, or are too far out");
  return places;
}

Payoff to_payoff(std::int64_t first, const Doubles& values) {
  require(values.size() > 0 && is_near(first), "the payoff is empty, or too far out");
  return {first, {values.data(), values.data() + values.size()}};
}

Doubles to_doubles(const std::vector<double>& values) {
  return Doubles(static_cast<py::ssize_t>(values.size()), values.data());
}

PayoffProgram py_program(const std::vector<Places>& places, const std::vector<Doubles>& masses) {
  require(!places.empty() && places.size() <= kMostRisks && places.size() == masses.size(),
          "the masses do not match the risks");
  std::vector<LatticeAtoms> risks;
  for (std::size_t j = 0; j < places.size(); ++j) {
    require(places[j].size() == masses[j].size(), "the masses do not match the places");
    risks.push_back(
        {to_places(places[j]), {masses[j].data(), masses[j].data() + masses[j].size()}});
  }
  return {chosen_kernels(), std::move(risks)};
}

py::tuple py_solve(PayoffProgram& program, std::int64_t first, const Doubles& values,
                   double tolerance, std::size_t most_work) {
  const Payoff payoff = to_payoff(first, values);
  std::size_t work = 0;
  compute(1, [&](const Context&) { work = program.solve(payoff, tolerance, most_work); });
  RowArray cells({program.masses().size(), program.risks().size()});
  std::copy(program.cells().begin(), program.cells().end(), cells.mutable_data());
  return py::make_tuple(cells, to_doubles(program.masses()), work);
}

std::vector<Doubles> py_prices(PayoffProgram& program, std::int64_t first, const Doubles& values,
                               const std::vector<Places>& arrays) {
  const Payoff payoff = to_payoff(first, values);
  require(arrays.size() == program.risks().size(), "the places do not match the risks");
  std::vector<std::vector<std::int64_t>> places;
  for (std::size_t j = 0; j < arrays.size(); ++j) {
    const std::vector<std::int64_t>& own = program.risks()[j].places;
    places.push_back(to_places(arrays[j]));
    require(places[j].front() == own.front() && places[j].back() == own.back(),
            "the places do not end where the atoms do");
  }
  std::vector<std::vector<double>> prices;
  compute(1, [&](const Context&) { prices = program.extended_prices(payoff, places); });
  std::vector<Doubles> found(prices.size());
  std::transform(prices.begin(), prices.end(), found.begin(), to_doubles);
  return found;
}

}  // namespace

void bind_payoff(py::module_& module) {
  using py::arg;
  py::class_<PayoffProgram>(module, "PayoffProgram")
      .def(py::init(&py_program), arg("places"), arg("masses"))
      .def("solve", py_solve, arg("first"), arg("payoff"), arg("tolerance"), arg("most_work"))
      .def("prices", py_prices, arg("first"), arg("payoff"), arg("places"));
}

}  // namespace riskbounds
