// Row sums from the matrix itself, compensated, as if added with twice the digits.
#pragma once

#include "rearrange/arrangement.hpp"

namespace riskbounds {

void row_sums(const Context& context, const Arrangement& arrangement, double* sums);

// The sums of a few rows, given in ascending order.
std::vector<double> row_sums(const Context& context, const Arrangement& arrangement,
                             const std::vector<Row>& wanted);

// Whether each of the d columns has each of the rows 0 to n - 1 once.
bool has_every_row(const Row* rows, std::size_t n, std::size_t d);

// What each row's sum is at least, if the values' sizes may be off by the share `rounding` in all.
// It is minus infinity if a value is not finite. The columns ascend.
void row_floors(const Context& context, const Arrangement& arrangement, double rounding,
                double* floors);

}  // namespace riskbounds
