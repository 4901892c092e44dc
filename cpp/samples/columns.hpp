// One pass over a user's table of losses, in whatever order its memory has.
#pragma once

#include <vector>

#include "parallel/context.hpp"

namespace riskbounds {

enum class NumberType : std::uint8_t { kFloat64, kFloat32, kInt64, kInt32 };

struct Column {
  const std::byte* data;
  std::ptrdiff_t stride;  // in bytes
  NumberType type;
};

struct ColumnSummary {
  double least;
  bool finite;
  // The sum of the values' hashes, by which a later pass can tell that the column has changed.
  std::uint64_t checksum;
};

// Writes the `count` greatest of the n values of each column to its row of `greatest`, in no
// particular order. Beyond that it needs room for half as many values again.
std::vector<ColumnSummary> select_greatest(const Context& context,
                                           const std::vector<Column>& columns, std::size_t n,
                                           std::size_t count, double* greatest);

}  // namespace riskbounds
