// What the bindings share. Only this folder knows Python. The Python layer has checked the values;
// these files check shapes.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdlib>

#include "parallel/context.hpp"

namespace py = pybind11;

namespace riskbounds {

using Doubles = py::array_t<double, py::array::c_style>;
// Any array is converted.
using AnyDoubles = py::array_t<double, py::array::c_style | py::array::forcecast>;
using RowArray = py::array_t<Row, py::array::c_style>;

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

inline std::size_t extent(const py::array& array, py::ssize_t axis) {
  return static_cast<std::size_t>(array.shape(axis));
}

inline std::size_t length(const py::array& array) { return static_cast<std::size_t>(array.size()); }

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

inline std::vector<double> to_vector(const AnyDoubles& array) {
  return {array.data(), array.data() + array.size()};
}

inline const Kernels& chosen_kernels() {
  const char* const name = std::getenv("RISKBOUNDS_ISA");
  return select_kernels(name != nullptr ? name : "");
}

// Runs `work` without the GIL, looking out for Ctrl-C.
template <class Work>
void compute(std::size_t workers, const Work& work) {
  Team team([] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
  const Context context{chosen_kernels(), team, workers};
  const py::gil_scoped_release released;
  work(context);
}

// The same on one thread, for a pass over so many elements. A short one keeps the GIL, which
// another thread could take for far longer.
template <class Work>
void compute_if_long(std::size_t elements, const Work& work) {
  constexpr std::size_t kLong = 1 << 15;
  if (elements >= kLong) return compute(1, work);
  Team team;
  work(Context{chosen_kernels(), team, 1});
}

void bind_atoms(py::module_& module);
void bind_pairs(py::module_& module);
void bind_payoff(py::module_& module);
void bind_programs(py::module_& module);
void bind_rearrange(py::module_& module);
void bind_samples(py::module_& module);
void bind_search(py::module_& module);
void bind_steps(py::module_& module);
void bind_text(py::module_& module);
void bind_transport(py::module_& module);

}  // namespace riskbounds
