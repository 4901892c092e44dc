// The picks of one atom of each risk that no other beats in both sum and price: their Pareto
// frontier. The checker relies on it.
#pragma once

#include <cstdint>
#include <vector>

namespace riskbounds {

// One risk's atoms, with prices that are not negative.
struct PricedAtoms {
  std::vector<double> values, prices;
};

// Atoms of some of the risks: the last one's, and the point of the frontier before that it extends.
struct Pick {
  double sum, price;
  std::uint32_t atom, parent;
};

// Prices fall along it, and sums do not rise.
using Frontier = std::vector<Pick>;

// With one more risk, and only the picks that cost less than `most_price`. It adds the points that
// it looks at to `work`, and is incomplete if that has then passed `most_work`.
Frontier extended(const Frontier& frontier, const PricedAtoms& risk, double most_price,
                  std::size_t& work, std::size_t most_work);

}  // namespace riskbounds
