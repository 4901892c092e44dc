#include "search/sketch.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace riskbounds {

Sketch::Sketch(const double* edges, const double* tops, const double* middles,
               const double* bottoms, std::size_t cells)
    : edges_(edges, edges + cells + 1), cells_(cells), before_(cells + 1), after_(cells + 1) {
  for (std::size_t k = 0; k < cells; ++k) {
    const double fall = std::max(tops[k] - bottoms[k], 0.0);
    // A greater bend than the fall would make the parabola rise.
    const double bend = std::clamp(2 * (tops[k] + bottoms[k]) - 4 * middles[k], -fall, fall);
    cells_[k] = {tops[k], -fall - bend, bend, 1 / (edges[k + 1] - edges[k])};
  }
  for (std::size_t k = 0; k < cells; ++k) after_[k] = within_cell({edges[k + 1], k});
  std::partial_sum(after_.begin(), after_.end() - 1, before_.begin() + 1);
  std::partial_sum(after_.rbegin(), after_.rend(), after_.rbegin());

  bins_per_depth_ = static_cast<double>(cells) / edges_.back();
  // Each bin starts from the last cell that begins in an earlier one.
  first_cells_.assign(cells + 1, 0);
  for (std::size_t k = 1; k < cells; ++k) ++first_cells_[bin(edges_[k]) + 1];
  std::partial_sum(first_cells_.begin(), first_cells_.end(), first_cells_.begin());
}

}  // namespace riskbounds
