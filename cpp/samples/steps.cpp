#include "samples/steps.hpp"

#include <algorithm>
#include <numeric>

#include "sort/sorter.hpp"

namespace riskbounds {

void sort_outcomes(const Context& context, const double* values, const double* masses,
                   std::size_t n, double* sorted_values, double* sorted_masses) {
  if (n == 0) return;
  std::vector<Row> rows(n);
  std::iota(rows.begin(), rows.end(), Row{0});
  Sorter sorter(context, n);
  sorter.sort(rows.data(), [&](std::size_t first, std::size_t count) {
    for (std::size_t k = first; k < first + count; ++k) sorter.keys()[k] = ordered_bits(values[k]);
  });
  for (std::size_t k = 0; k < n; ++k) {
    sorted_values[k] = values[rows[k]];
    sorted_masses[k] = masses[rows[k]];
  }
}

std::size_t join_outcomes(double* values, double* masses, std::size_t n) {
  std::size_t count = 0;
  for (std::size_t first = 0, last = 0; first < n; first = last) {
    Sum mass;
    do {
      mass.add(masses[last] > 0 ? masses[last] : 0.0);
      ++last;
    } while (last < n && values[last] == values[first]);
    values[count] = values[first];
    masses[count] = mass.value();
    count += mass.value() > 0 ? 1 : 0;
  }
  return count;
}

std::size_t join_cells(SummedCells cells) {
  const auto [below, above, sums, sizes, n] = cells;
  const Level first{below[0], above[0]};
  std::size_t count = 0;
  for (std::size_t k = 0; k < n; ++k) {
    if (!(width_between({below[k], above[k]}, {below[k + 1], above[k + 1]}) > 0)) continue;
    if (count > 0 && sums[k] == sums[count - 1]) {
      sizes[count - 1] = std::max(sizes[count - 1], sizes[k]);
      continue;
    }
    below[count] = below[k];
    above[count] = above[k];
    sums[count] = sums[k];
    sizes[count++] = sizes[k];
  }
  below[0] = first.below;
  above[0] = first.above;
  below[count] = below[n];
  above[count] = above[n];
  return count;
}

}  // namespace riskbounds
