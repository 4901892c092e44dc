#include "samples/regression.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "samples/pass.hpp"

namespace riskbounds {
namespace {

std::size_t padded(std::size_t n) { return (n + kDenseLanes - 1) / kDenseLanes * kDenseLanes; }

// A row for each column, with every `step`-th value and then zeros.
std::vector<double> spaced_rows(const std::vector<Column>& columns, std::size_t count,
                                std::size_t step) {
  std::vector<double> seen(columns.size() * padded(count));
  for (std::size_t j = 0; j < columns.size(); ++j) {
    const Column& spaced = columns[j];
    with_type(spaced.type, [&](auto number) {
      for (std::size_t i = 0; i < count; ++i) {
        std::memcpy(&number, spaced.data + static_cast<std::ptrdiff_t>(i * step) * spaced.stride,
                    sizeof number);
        seen[j * padded(count) + i] = static_cast<double>(number);
      }
    });
  }
  return seen;
}

}  // namespace

// The residual of a column is one over its entry on the diagonal of the inverse Gram matrix. With
// that matrix as L D L', the entry for column j is the sum over k of (L^-1)[k][j]^2 / D[k].
double least_residual(const Context& context, const std::vector<Column>& columns, std::size_t n,
                      std::size_t step, std::size_t spare_rows) {
  const std::size_t d = columns.size();
  const std::size_t count = (n + step - 1) / step;
  std::vector<double> seen = spaced_rows(columns, count, step);
  const auto column = [&](std::size_t j) { return &seen[j * padded(count)]; };
  const auto dot = [&](double* one, const double* other, std::size_t size) {
    return context.kernels.eliminate(one, other, padded(size), 0);
  };
  std::vector<double> sizes(count);
  for (std::size_t j = 0; j < d; ++j) {
    for (std::size_t i = 0; i < count; ++i) sizes[i] += std::abs(column(j)[i]);
  }
  const auto empty = static_cast<std::size_t>(std::count(sizes.begin(), sizes.end(), 0.0));
  if (count - empty < d + spare_rows) return 0;

  // Row k of L^-1 comes from row k of the Gram matrix, by Gram-Schmidt.
  std::vector<double> inverse(d * padded(d)), gram(padded(d)), own(padded(count));
  std::vector<double> squares(d), residuals(d), diagonal(d);
  for (std::size_t k = 0; k < d; ++k) {
    context.team.checkpoint();
    std::copy_n(column(k), count, own.begin());
    for (std::size_t j = 0; j <= k; ++j) gram[j] = dot(column(j), own.data(), count);
    residuals[k] = squares[k] = gram[k];
    if (squares[k] == 0) continue;
    double* const row = &inverse[k * padded(d)];
    row[k] = 1;
    for (std::size_t j = 0; j < k; ++j) {
      if (squares[j] == 0) continue;
      double* const earlier = &inverse[j * padded(d)];
      const double shared = dot(earlier, gram.data(), j + 1);
      context.kernels.add_multiple(row, earlier, j + 1, -shared / residuals[j]);
      residuals[k] -= shared / residuals[j] * shared;
    }
    if (!(residuals[k] > 0 && residuals[k] < HUGE_VAL)) return 0;
    for (std::size_t j = 0; j <= k; ++j) diagonal[j] += row[j] * row[j] * (1 / residuals[k]);
  }
  double greatest = 1;
  for (std::size_t j = 0; j < d; ++j) {
    if (!(diagonal[j] * squares[j] < HUGE_VAL)) return 0;
    greatest = std::max(greatest, diagonal[j] * squares[j]);
  }
  return 1 / greatest;
}

}  // namespace riskbounds
