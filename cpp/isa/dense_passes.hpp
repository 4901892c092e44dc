// The inner loops of the linear programs. They are plain, and the compiler vectorises them.
#pragma once

#include "isa/kernels.hpp"

namespace riskbounds {

template <class V>
class DensePasses {
 public:
  static double eliminate(double* __restrict column, const double* __restrict direction,
                          std::size_t n, double factor) {
    double sums[kDenseLanes] = {};
    if (factor == 0) {
      for (std::size_t first = 0; first < n; first += kDenseLanes) {
        for (std::size_t k = 0; k < kDenseLanes; ++k) {
          sums[k] += column[first + k] * direction[first + k];
        }
      }
    } else {
      for (std::size_t first = 0; first < n; first += kDenseLanes) {
        for (std::size_t k = 0; k < kDenseLanes; ++k) {
          sums[k] += column[first + k] * direction[first + k];
          column[first + k] -= factor * direction[first + k];
        }
      }
    }
    for (std::size_t half = kDenseLanes / 2; half > 0; half /= 2) {
      for (std::size_t k = 0; k < half; ++k) sums[k] += sums[k + half];
    }
    return sums[0];
  }

  static void add_multiple(double* __restrict to, const double* __restrict from, std::size_t n,
                           double factor) {
    RISKBOUNDS_UNROLL_4
    for (std::size_t k = 0; k < n; ++k) to[k] += factor * from[k];
  }

  static void lower_to(double* __restrict to, const double* __restrict from, std::size_t n,
                       double shift) {
    RISKBOUNDS_UNROLL_4
    for (std::size_t k = 0; k < n; ++k) to[k] = lesser(from[k] + shift, to[k]);
  }
};

}  // namespace riskbounds
