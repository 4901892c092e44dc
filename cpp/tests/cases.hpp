// The kernel's invariants, for the checks and the fuzzer. A violation throws std::logic_error.
#pragma once

#include <vector>

#include "isa/kernels.hpp"

namespace riskbounds {

// Every path sorts these keys as std::stable_sort does.
void check_sort(const std::vector<Key>& keys, std::size_t workers);

// Rearranges a row-major matrix of d columns on every path, with options taken from the bits of
// `variant`. Returns a digest of the result, which is the same on all of them.
std::uint64_t check_rearrangement(const std::vector<double>& matrix, std::size_t d,
                                  unsigned variant, std::size_t workers);

}  // namespace riskbounds
