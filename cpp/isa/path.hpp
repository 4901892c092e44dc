#pragma once

#include "isa/sort_passes.hpp"
#include "isa/sum_passes.hpp"

namespace riskbounds {

// The inner loops for the instruction set that V describes.
template <class V>
constexpr Kernels path(const char* name) {
  using Sum = SumPasses<V>;
  using Sort = SortPasses<V>;
  return {name,           Sum::add,         Sum::gather,
          Sum::scatter,   Sort::extreme,    Sort::summarize,
          Sort::classify, Sort::sort_short, V::kLanes * V::kRegisters};
}

}  // namespace riskbounds
