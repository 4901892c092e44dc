// Discrete laws: putting outcomes in order, and joining those that are equal. The checker relies on
// these.
#pragma once

#include <cmath>
#include <vector>

#include "parallel/context.hpp"
#include "samples/atoms.hpp"

namespace riskbounds {

// The mass between two levels, from the sides that keep their digits.
inline double width_between(Level lower, Level higher) {
  return higher.below <= 0.5 ? higher.below - lower.below : lower.above - higher.above;
}

// Sorts n outcomes by their values, of which none is NaN. Equal ones keep their order.
void sort_outcomes(const Context& context, const double* values, const double* masses,
                   std::size_t n, double* sorted_values, double* sorted_masses);

// Of ascending outcomes, leaves out those with no mass, and joins equal ones. Returns their number.
std::size_t join_outcomes(double* values, double* masses, std::size_t n);

// A function of the level: cell k has a sum, and the sum of its terms' sizes. The edges are n + 1.
struct SummedCells {
  double *below, *above, *sums, *sizes;
  std::size_t n;
};

// Leaves out the cells with no width, and joins runs of equal sums, with the greatest of their
// sizes. Returns their number.
std::size_t join_cells(SummedCells cells);

// A variable with a mean that is known within an error, and a range.
struct Enclosed {
  double mean, error, low, high;
};

// The law on the two ends of the range that has the same mean: see two_point.py.
struct TwoPoints {
  double low, high, low_share, high_share;
};

inline TwoPoints two_points(Enclosed cell) {
  const double mean = cell.mean;
  const double low = cell.low - cell.error > mean ? mean : cell.low - cell.error;
  const double high = cell.high + cell.error < mean ? mean : cell.high + cell.error;
  if (!std::isfinite(cell.low) || !std::isfinite(cell.high) || std::isnan(mean)) {
    return {mean, mean, 1, 0};
  }
  if (!(high > low)) return {low, high, 1, 0};
  return {low, high, (high - mean) / (high - low), (mean - low) / (high - low)};
}

}  // namespace riskbounds
