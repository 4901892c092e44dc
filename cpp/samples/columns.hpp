// One pass over a user's table of losses, in whatever order its memory has.
#pragma once

#include <limits>
#include <vector>

#include "parallel/context.hpp"

namespace riskbounds {

struct Column {
  const std::byte* data;
  std::ptrdiff_t stride;  // in bytes
  NumberType type;
};

struct ColumnSummary {
  double least = std::numeric_limits<double>::infinity();
  bool finite = true;
  // The sum of the values' hashes, by which a later pass can tell that the column has changed.
  std::uint64_t checksum = 0;

  void add(const ColumnSummary& other) {
    least = lesser(least, other.least) + 0.0;  // a zero's sign would depend on the order
    finite = finite && other.finite;
    checksum += other.checksum;
  }
};

// Writes the `count` greatest of the n values of each column to its row of `greatest`, in no
// particular order.
std::vector<ColumnSummary> select_greatest(const Context& context,
                                           const std::vector<Column>& columns, std::size_t n,
                                           std::size_t count, double* greatest);

// For each column, the rows whose values are finite and above its threshold, in no particular
// order.
std::vector<std::vector<std::int64_t>> rows_above(const Context& context,
                                                  const std::vector<Column>& columns, std::size_t n,
                                                  const std::vector<double>& thresholds);

}  // namespace riskbounds
