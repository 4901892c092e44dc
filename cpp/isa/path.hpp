// A path is the inner loops, compiled for the few vector operations that a struct V supplies.
//
// For the sorting networks, on 32-bit words:
//   Vector, kLanes, load, store
//   kRegisters                 the vectors in the largest network, a power of two
//   kLeadingBits, kLeastWord   a word is kLeastWord + (so many bits of a key, then its position)
//   exchange(low, high)        leaves each lane's lesser word in `low` and its greater in `high`
//   swap_lanes<Xor>(v)         lane i takes lane i ^ Xor
//   blend<Bit>(clear, set)     lane i comes from `set` if i has that bit, or else from `clear`
//   interleave(a, b, lo, hi)   a[0], b[0], a[1], b[1] and so on, over two vectors
// A single lane needs none of the last three.
//
// For the other passes, on 64-bit keys:
//   Keys, kKeys, broadcast, bit_and, bit_xor, add
//   kComparesKeys              whether a vector instruction compares 64-bit lanes
//   shifted(keys, left, right) keys << left >> right, for counts that were broadcast
//   assemble(to, lane)         stores lane(0), lane(1) and so on as one vector
//
// For the pass over a table, if compilers do badly at it:
//   kScreenedLanes, screen<Number>(lot, stride, found, lane)   one lot of so many lanes
#pragma once

#include "isa/dense_passes.hpp"
#include "isa/screen.hpp"
#include "isa/sort_passes.hpp"
#include "isa/sum_passes.hpp"

namespace riskbounds {

// For instruction sets that compare words as the unsigned integers that they are.
struct WholeWords {
  static constexpr int kLeadingBits = 32 - kPositionBits;
  static constexpr Word kLeastWord = 0;
};

template <class V>
constexpr Kernels path(const char* name) {
  static_assert(V::kLanes * V::kRegisters <= kMaxShort);
  using Sum = SumPasses<V>;
  using Sort = SortPasses<V>;
  using Dense = DensePasses<V>;
  return {name,
          Sum::add,
          Sum::gather,
          Sum::scatter,
          Sort::extreme,
          Sort::summarize,
          Sort::classify,
          Sort::sort_short,
          V::kLanes * V::kRegisters,
          Screen<V>::screen,
          Screen<V>::hash,
          Screen<V>::are_whole,
          Screen<V>::mark_above,
          Dense::eliminate,
          Dense::add_multiple,
          Dense::lower_to};
}

}  // namespace riskbounds
