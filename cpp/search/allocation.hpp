// Sharing out a budget of depth among the risks:
//
//     minimise  cost_1(b_1) + ... + cost_d(b_d)   subject to   b_1 + ... + b_d <= budget,
//
// where no cost rises with its depth. Any allocation gives a valid bound, so this only has to be a
// good one. Each round does three things.
//
// 1. It reads each cost at a few depths: across its whole range at first, and then ever closer
//    around the best allocation so far.
// 2. It buys depth along the lower convex hulls of those readings, steepest stretch first. Were the
//    costs convex, that would be optimal.
// 3. It gives what is left to the one risk that gains most. Where a cost is concave, one risk
//    should take much of the budget, so the first round also tries stopping the purchases early.
#pragma once

#include <functional>
#include <vector>

#include "search/sketch.hpp"

namespace riskbounds {

// Risk j has the sketch sketches[sources[j]].
struct Sketches {
  std::vector<Sketch> sketches;
  std::vector<std::size_t> sources;

  // The depth that the risks take at the least, because their sketches start there.
  [[nodiscard]] double least_depth() const;
};

struct Allocation {
  double cost;
  std::vector<double> depths;
};

// Writes the costs at `count` places of one sketch. They come together, so that they need not wait
// for each other.
using Cost = std::function<void(std::size_t source, const Sketch::Place* places, std::size_t count,
                                double* costs)>;

struct Care {
  double readings;  // the most that the first round takes of each cost
  double finest;    // the last round's are this many cells apart, or less
};

Allocation allocate(const Sketches& risks, const Cost& cost, double budget, Care care);

// The same for a problem that is like one with these `depths`. It skips the first round.
Allocation reallocate(const Sketches& risks, const Cost& cost, double budget, Care care,
                      std::vector<double> depths);

}  // namespace riskbounds
