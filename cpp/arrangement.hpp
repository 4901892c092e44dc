// A matrix held as sorted columns and the row of each value. Only the rows ever move.
#pragma once

#include <vector>

#include "context.hpp"

namespace riskbounds {

struct Arrangement {
  std::size_t n;
  std::vector<const double*> values;  // for each column, n ascending values
  Row* rows;                          // value k of column j is in row rows[j * n + k]

  [[nodiscard]] std::size_t d() const { return values.size(); }
  [[nodiscard]] Row* rows_of(std::size_t column) const { return rows + column * n; }
};

// A matrix in memory with any strides, counted in elements.
struct Strided {
  const double* data;
  std::size_t n, d;
  std::ptrdiff_t row_stride, column_stride;
};

// Writes the sorted columns of `matrix` to `values` (d by n), and where each was to `rows`.
void load(const Context& context, const Strided& matrix, double* values, Row* rows);

// Gives each of d columns its own random order.
void shuffle(const Context& context, Row* rows, std::size_t n, std::size_t d, std::uint64_t seed);

// Splits each of n rows into `factor` rows, which share each of its cells among them.
void split(const Context& context, const Row* coarse, std::size_t n, std::size_t d,
           std::size_t factor, std::uint64_t seed, Row* fine);

// The row sums, afresh and compensated, so that each is right to about its last bit.
void row_sums(const Context& context, const Arrangement& arrangement, double* sums);

}  // namespace riskbounds
