// The sorted columns of a resample, from those of its table.
#pragma once

#include "isa/kernels.hpp"

namespace riskbounds {

// A column's ascending values, each with the row that it came from.
struct SortedColumn {
  const double* values;
  const Row* rows;
  std::size_t n;
};

// Writes the `count` greatest values of the resample that has row i `times[i]` times, ascending,
// and returns its least value. Throws if a row is not below n, or the resample is too short.
double resample_greatest(SortedColumn column, const std::int64_t* times, std::size_t count,
                         double* greatest);

}  // namespace riskbounds
