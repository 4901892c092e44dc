// The cheapest ways to pick one atom of each risk so that their values reach a target: a
// multiple-choice knapsack. It gives the linear program of a tail probability its next cells.
//
// With one Pareto frontier from each end, it finds the cheapest cell through every atom.
#pragma once

#include <optional>
#include <vector>

#include "parallel/context.hpp"
#include "samples/frontier.hpp"

namespace riskbounds {

struct Cells {
  std::vector<std::uint32_t> atoms;  // for each cell, its atom of each risk
  std::size_t work = 0;              // the points of frontiers that were looked at
};

// For each atom, the cheapest cell with it that reaches `target`, if that costs less than
// `most_price`. Nothing, if finding them would take more than `most_work`.
std::optional<Cells> cheapest_cells(Team& team, const std::vector<PricedAtoms>& risks,
                                    double target, double most_price, std::size_t most_work);

}  // namespace riskbounds
