#pragma once

#include "isa/hints.hpp"
#include "isa/kernels.hpp"

namespace riskbounds {

// A key's signed steps from the centre. The bits of a float serve as a logarithm.
static RISKBOUNDS_INLINE std::int32_t step_of(Key key, Binning binning) {
  const Bits above_low = static_cast<Bits>(clamped(key, binning.low, binning.high)) - binning.low;
  const auto offset = static_cast<std::int32_t>(above_low >> binning.coarsening) - binning.centre;
  const auto logarithm = [&](std::int32_t distance) {
    return bit_cast<std::int32_t>(static_cast<float>(distance + binning.spread));
  };
  const std::int32_t steps = logarithm(offset < 0 ? -offset : offset) - logarithm(0);
  return offset < 0 ? -steps : steps;
}

}  // namespace riskbounds
