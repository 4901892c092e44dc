#include <stdexcept>

#include "isa/kernels.hpp"

namespace riskbounds {

std::vector<const Kernels*> available_kernels() {
  std::vector<const Kernels*> paths;
#ifdef RISKBOUNDS_X86
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
    paths.push_back(&kAvx512);
  }
  if (__builtin_cpu_supports("avx2")) paths.push_back(&kAvx2);
#endif
  paths.push_back(&kPortable);
  return paths;
}

const Kernels& select_kernels(const std::string& name) {
  std::string choices;
  for (const Kernels* path : available_kernels()) {
    if (name.empty() || name == path->name) return *path;
    choices += std::string(choices.empty() ? "" : ", ") + path->name;
  }
  throw std::invalid_argument("RISKBOUNDS_ISA is '" + name + "', but this machine runs only " +
                              choices + ". Set it to one of those, or unset it.");
}

}  // namespace riskbounds
