#pragma once

#include "bindings/common.hpp"
#include "samples/atoms.hpp"

namespace riskbounds {

// One law, which takes levels of any shape; or a stack, which gives a row for each of its laws.
struct PyAtoms {
  std::vector<Atoms> laws;
  bool stacked;
  Allowances allowances;
  // Keeps the arrays alive.
  py::object owner;

  // The atom that holds a law's left quantile.
  [[nodiscard]] std::size_t left_of(const Atoms& law, Level level) const {
    return law.at(allowances.nudged(level, -1), law.size() - 1);
  }
};

}  // namespace riskbounds
