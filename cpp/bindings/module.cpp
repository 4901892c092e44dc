#include "bindings/common.hpp"

namespace riskbounds {
namespace {

std::vector<std::string> py_instruction_sets() {
  std::vector<std::string> names;
  for (const Kernels* path : available_kernels()) names.emplace_back(path->name);
  return names;
}

}  // namespace
}  // namespace riskbounds

PYBIND11_MODULE(_core, module) {
  using namespace riskbounds;
  module.def("instruction_sets", py_instruction_sets);
  module.def("instruction_set", [] { return std::string(chosen_kernels().name); });
  bind_atoms(module);
  bind_pairs(module);
  bind_payoff(module);
  bind_programs(module);
  bind_rearrange(module);
  bind_samples(module);
  bind_search(module);
  bind_steps(module);
  bind_text(module);
  bind_transport(module);
}
