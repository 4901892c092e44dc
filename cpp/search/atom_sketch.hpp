// The sketch of a law of atoms.
#pragma once

#include "samples/atoms.hpp"
#include "search/sketch.hpp"

namespace riskbounds {

struct SketchDetail {
  // Ascending depths. The atoms above the first count as one.
  std::vector<double> grid;
  // A law with no more values than the first is copied exactly. No cell is halved beyond the
  // second.
  std::size_t most_copied, most_cells;
  // A cell of the grid is halved while its middle is off the chord by more than the share `bend` of
  // its own fall, and by more than the share `negligible` of the fall over most of the law...
  double bend, negligible;
  // ... and while its width is more than this share of its depth.
  double least_width;
};

// From the top down to the atom `last`.
Sketch sketch_of(const Atoms& atoms, std::size_t last, const SketchDetail& detail);

}  // namespace riskbounds
