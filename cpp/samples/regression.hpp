// Whether any column of a table is nearly a combination of the others, as a total is.
#pragma once

#include <vector>

#include "samples/columns.hpp"

namespace riskbounds {

// On every `step`-th of the n rows: the least share of a column's sum of squares that is left by a
// regression on all the others. Columns without losses there do not count. It is 0 if a value is
// not finite, or without `spare_rows` more rows with losses than columns.
double least_residual(const Context& context, const std::vector<Column>& columns, std::size_t n,
                      std::size_t step, std::size_t spare_rows);

}  // namespace riskbounds
