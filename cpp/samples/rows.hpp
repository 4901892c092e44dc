// Sums along the rows of a user's table, in whatever order its memory has.
#pragma once

#include <cstdint>
#include <vector>

#include "samples/columns.hpp"

namespace riskbounds {

// For each column, a figure that changes with its values, and also with their order.
std::vector<std::uint64_t> ordered_checksums(Team& team, const std::vector<Column>& columns,
                                             std::size_t n);

// Whether each column holds only whole numbers. From 2^52 on, it may wrongly say no.
std::vector<bool> whole_columns(Team& team, const std::vector<Column>& columns, std::size_t n,
                                bool ascending);

// For each group of columns, a row of `sums` with their sums from left to right, on `count` of the
// table's rows. Without `rows`, those are the first.
void group_sums(const Context& context, const std::vector<Column>& columns,
                const std::vector<std::vector<std::size_t>>& groups, const std::int64_t* rows,
                std::size_t count, double* sums);

}  // namespace riskbounds
