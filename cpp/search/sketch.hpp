// A piecewise-quadratic likeness of a quantile function, for searches. It proves nothing.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace riskbounds {

// A function of the depth, the mass beyond a level, that does not rise. Across cell k, between
// edges[k] and edges[k + 1], it falls along a parabola from tops[k] through about middles[k] to
// bottoms[k]. At an edge it may jump.
class Sketch {
 public:
  Sketch(const double* edges, const double* tops, const double* middles, const double* bottoms,
         std::size_t cells);

  // A depth, and the cell that holds it.
  struct Place {
    double depth;
    std::size_t cell;
  };

  [[nodiscard]] double first_depth() const { return edges_.front(); }
  // An edge belongs to the deeper of its cells.
  [[nodiscard]] Place at_depth(double depth) const;
  // A position counts cells: 2.5 is halfway across cell 2. The edges are close together where the
  // function changes quickly, so even steps of the position suit every law.
  [[nodiscard]] Place at_position(double position) const;
  [[nodiscard]] double position(Place place) const;

  [[nodiscard]] double value(Place place) const;
  [[nodiscard]] double integral(Place from, Place to) const;
  // From the first depth.
  [[nodiscard]] double integral_to(Place to) const { return before_[to.cell] + within_cell(to); }

 private:
  // The integral from the start of the place's cell.
  [[nodiscard]] double within_cell(Place place) const;

  // At the share x of the way across a cell, the value is top + x * (slope + x * bend).
  struct Cell {
    double top, slope, bend, inverse_width;
  };

  [[nodiscard]] double across(Place place) const;
  // The depths are cut into as many even bins as there are cells. It never falls with the depth.
  [[nodiscard]] std::size_t bin(double depth) const;

  std::vector<double> edges_;
  std::vector<Cell> cells_;
  // The integrals from the first edge and from the last. One of the two keeps its digits.
  std::vector<double> before_, after_;
  double bins_per_depth_;
  std::vector<std::size_t> first_cells_;
};

inline std::size_t Sketch::bin(double depth) const {
  const double scaled = std::min(depth * bins_per_depth_, static_cast<double>(cells_.size() - 1));
  return scaled > 0 ? static_cast<std::size_t>(static_cast<std::ptrdiff_t>(scaled)) : 0;
}

// A binary search of one bin's cells. It has no branches, since the searches' depths are hard to
// predict.
inline Sketch::Place Sketch::at_depth(double depth) const {
  const std::size_t own = bin(depth);
  std::size_t cell = first_cells_[own];
  for (std::size_t left = first_cells_[own + 1] - cell + 1; left > 1; left -= left / 2) {
    cell += edges_[cell + left / 2] <= depth ? left / 2 : 0;
  }
  return {std::clamp(depth, edges_.front(), edges_.back()), cell};
}

inline Sketch::Place Sketch::at_position(double position) const {
  const std::size_t cell = std::min(static_cast<std::size_t>(position), cells_.size() - 1);
  const double across = position - static_cast<double>(cell);
  return {edges_[cell] + across * (edges_[cell + 1] - edges_[cell]), cell};
}

inline double Sketch::across(Place place) const {
  return (place.depth - edges_[place.cell]) * cells_[place.cell].inverse_width;
}

inline double Sketch::position(Place place) const {
  return static_cast<double>(place.cell) + across(place);
}

inline double Sketch::value(Place place) const {
  const Cell& cell = cells_[place.cell];
  const double x = across(place);
  return cell.top + x * (cell.slope + x * cell.bend);
}

inline double Sketch::within_cell(Place place) const {
  const Cell& cell = cells_[place.cell];
  const double x = across(place);
  return (place.depth - edges_[place.cell]) *
         (cell.top + x * (cell.slope * 0.5 + x * cell.bend * (1.0 / 3)));
}

inline double Sketch::integral(Place from, Place to) const {
  if (from.cell == to.cell) {  // Simpson's rule, in which a narrow interval does not cancel
    const double middle = value({(from.depth + to.depth) / 2, from.cell});
    return (to.depth - from.depth) * (value(from) + 4 * middle + value(to)) / 6;
  }
  const bool near_first = std::abs(before_[to.cell]) < std::abs(after_[from.cell]);
  const double cells =
      near_first ? before_[to.cell] - before_[from.cell] : after_[from.cell] - after_[to.cell];
  return cells + (within_cell(to) - within_cell(from));
}

}  // namespace riskbounds
