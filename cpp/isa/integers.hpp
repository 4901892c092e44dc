// Losses as integers, and keys as steps from a centre.
//
// Both are done on the bits. A loop that is dense in floating-point vectors lowers the clock of
// many Intel processors, and for long enough to slow all the passes after it.
#pragma once

#include "isa/hints.hpp"
#include "isa/kernels.hpp"

namespace riskbounds {

// How to scale the doubles of one sign and exponent, whose bits are linear in their values.
struct Binade {
  Bits hidden_bit, left, right, sign;
};

// Shifts are cut to 63. To the right that leaves nothing. Only a constant column can need more to
// the left, and its base takes off whatever comes out.
static RISKBOUNDS_INLINE Binade binade_of(double value, int exponent) {
  const auto bits = bit_cast<Bits>(value);
  const auto biased = static_cast<Key>(bits >> 52 & 0x7FF);
  const Key hidden_bit = biased > 0 ? 1 : 0;
  const Key shift = biased - hidden_bit - 1074 + exponent;
  return {static_cast<Bits>(hidden_bit) << 52, static_cast<Bits>(clamped<Key>(shift, 0, 63)),
          static_cast<Bits>(clamped<Key>(-shift, 0, 63)), 0 - (bits >> 63)};
}

// The whole part of value * 2^exponent, modulo 2^64.
static RISKBOUNDS_INLINE Bits whole_part(double value, Binade binade) {
  const Bits fraction = bit_cast<Bits>(value) & ((Bits{1} << 52) - 1);
  const Bits size = (fraction | binade.hidden_bit) << binade.left >> binade.right;
  return (size ^ binade.sign) - binade.sign;
}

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
