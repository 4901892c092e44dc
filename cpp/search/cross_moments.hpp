// The two searches under a cap on the variance that run on sketches of atoms. They prove nothing.
// centres.py and patterns.py state their problems.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "parallel/context.hpp"

namespace riskbounds {

// For each law, a row of `size` values and one of their masses; and how many risks have it.
struct AtomTable {
  const double *values, *masses, *counts;
  std::size_t laws, size;
};

// The event has the mass m, and its sum is at the threshold t: for a quantile on all of it, and
// otherwise in the mean.
struct Event {
  double t, m;
  bool upwards, quantile;
};

// The cross moments that the event needs, by the centres a and b and the multiplier k of `point`;
// and then the gradient in those three.
std::array<double, 4> needed_moments(AtomTable atoms, Event event, std::array<double, 3> point);

// Risk j has the cells from firsts[j] to before firsts[j + 1].
struct PricedCells {
  std::vector<double> means, prices;
  std::vector<std::size_t> firsts;
};

// For each cell, the pattern through it that costs least, as a row with each risk's cell. A pattern
// costs `weight` times its cross moments, less its cells' prices and the reward for its sum.
// `rewards` are for the sums 0, step, 2 step and so on; a greater one counts as the last.
void best_patterns(const Context& context, const PricedCells& cells, double step,
                   const std::vector<double>& rewards, double weight, std::int64_t* patterns);

}  // namespace riskbounds
