// Sums along the rows of a user's table, in whatever order its memory has.
#pragma once

#include <cstdint>
#include <vector>

#include "samples/columns.hpp"

namespace riskbounds {

// What is asked of one pass, beyond the figures for each column.
struct Questions {
  // For each column, the groups that it is in. `sums` gets a row for each of `groups`, with the
  // sums of its columns from left to right.
  std::vector<std::vector<std::size_t>> groups_of;
  std::size_t groups = 0;
  double* sums = nullptr;
  // If each column has a limit, `within` marks the rows in which none is above its own.
  std::vector<double> limits;
  bool* within = nullptr;
};

struct Surveyed {
  // It changes with the column's values, and also with their order.
  std::uint64_t checksum = 0;
  bool whole = true;  // as in `whole_columns`
};

std::vector<Surveyed> survey(const Context& context, const std::vector<Column>& columns,
                             std::size_t n, const Questions& questions);

// Whether each column holds only whole numbers. From 2^52 on, it may wrongly say no.
std::vector<bool> whole_columns(const Context& context, const std::vector<Column>& columns,
                                std::size_t n, bool ascending);

// For each group of columns, a row of `sums` with their sums from left to right, on `count` of the
// table's rows. Without `rows`, those are the first.
void group_sums(const Context& context, const std::vector<Column>& columns,
                const std::vector<std::vector<std::size_t>>& groups, const std::int64_t* rows,
                std::size_t count, double* sums);

}  // namespace riskbounds
