#include "samples/regression.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "samples/rows.hpp"

namespace riskbounds {
namespace {

// The sums of the products of each two columns, on the rows with losses. Columns are often sparse.
std::vector<double> gram_of(const Context& context, const std::vector<double>& seen, std::size_t d,
                            std::size_t& rows_with_losses) {
  const std::size_t count = seen.size() / d;
  std::vector<double> gram(d * d);
  std::vector<double> row(d);
  for (std::size_t i = 0; i < count; ++i) {
    context.team.checkpoint();
    bool any = false;
    for (std::size_t j = 0; j < d; ++j) {
      row[j] = seen[j * count + i];
      if (row[j] == 0) continue;
      context.kernels.add_multiple(&gram[j * d], row.data(), j + 1, row[j]);
      any = true;
    }
    rows_with_losses += any ? 1 : 0;
  }
  return gram;
}

}  // namespace

// The residual of a column is one over its entry on the diagonal of the inverse Gram matrix. With
// that matrix as L D L', the entry for column j is the sum over k of (L^-1)[k][j]^2 / D[k].
double least_residual(const Context& context, const std::vector<Column>& columns, std::size_t n,
                      std::size_t step, std::size_t spare_rows) {
  const std::size_t d = columns.size();
  const std::size_t count = (n + step - 1) / step;
  std::vector<Column> spaced = columns;
  std::vector<std::vector<std::size_t>> alone(d);
  for (std::size_t j = 0; j < d; ++j) {
    spaced[j].stride *= static_cast<std::ptrdiff_t>(step);
    alone[j] = {j};
  }
  std::vector<double> seen(d * count);
  group_sums(context, spaced, alone, nullptr, count, seen.data());
  std::size_t rows = 0;
  std::vector<double> gram = gram_of(context, seen, d, rows);
  if (rows < d + spare_rows) return 0;

  // Each row of the lower triangle becomes that of L^-1, by Gram-Schmidt.
  std::vector<double> squares(d), residuals(d), diagonal(d), own(d);
  for (std::size_t k = 0; k < d; ++k) {
    context.team.checkpoint();
    double* const row = &gram[k * d];
    residuals[k] = squares[k] = row[k];
    std::copy_n(row, k, own.begin());
    std::fill_n(row, k, 0.0);
    row[k] = 1;
    if (squares[k] == 0) continue;
    for (std::size_t j = 0; j < k; ++j) {
      if (squares[j] == 0) continue;
      const double* const earlier = &gram[j * d];
      const double shared = std::inner_product(earlier, earlier + j + 1, own.begin(), 0.0);
      context.kernels.add_multiple(row, earlier, j + 1, -shared / residuals[j]);
      residuals[k] -= shared / residuals[j] * shared;
    }
    if (!(residuals[k] > 0 && residuals[k] < HUGE_VAL)) return 0;
    for (std::size_t j = 0; j <= k; ++j) diagonal[j] += row[j] / residuals[k] * row[j];
  }
  double greatest = 1;
  for (std::size_t j = 0; j < d; ++j) {
    if (!(diagonal[j] * squares[j] < HUGE_VAL)) return 0;
    greatest = std::max(greatest, diagonal[j] * squares[j]);
  }
  return 1 / greatest;
}

}  // namespace riskbounds
