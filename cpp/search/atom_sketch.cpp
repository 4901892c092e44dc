#include "search/atom_sketch.hpp"

#include <algorithm>
#include <cmath>

namespace riskbounds {
namespace {

// The fall over most of a law leaves out this share of the depth at either end.
constexpr double kEnds = 0.01;
// So few atoms of a sample lie on no smooth curve, even if the middle one does.
constexpr std::size_t kFewAtoms = 32;

struct Pieces {
  std::vector<double> edges{0.0}, tops, middles, bottoms;

  // Steps of one value are one cell, and one that rounding has left no width is none.
  void add(double edge, double top, double middle, double bottom) {
    if (!(edge > edges.back())) return;
    if (!tops.empty() && tops.back() == bottom) {
      edges.back() = edge;
      return;
    }
    edges.push_back(edge);
    tops.push_back(top);
    middles.push_back(middle);
    bottoms.push_back(bottom);
  }

  [[nodiscard]] Sketch sketch() const {
    return {edges.data(), tops.data(), middles.data(), bottoms.data(), tops.size()};
  }
};

class Refinement {
 public:
  Refinement(const Atoms& atoms, std::size_t first, std::size_t last, const SketchDetail& detail)
      : atoms_(atoms), detail_(detail) {
    const double deepest = atoms.start(last).above;
    const double fall = atoms.value(at(kEnds * deepest, first, last)) -
                        atoms.value(at((1 - kEnds) * deepest, first, last));
    negligible_ = detail.negligible * fall;
    std::size_t end = first + 1;
    for (auto depth = detail.grid.begin(); end > last; ++depth) {
      const std::size_t bottom = depth < detail.grid.end() ? at(*depth, first, last) : last;
      if (bottom < end) add(end - 1, bottom);
      end = std::min(end, bottom);
    }
  }

  [[nodiscard]] Sketch sketch() const { return cells_.sketch(); }

 private:
  [[nodiscard]] std::size_t at(double depth, std::size_t top, std::size_t bottom) const {
    return std::clamp(atoms_.at({1 - depth, depth}, top), bottom, top);
  }

  void add(std::size_t top, std::size_t bottom) {
    const double from = cells_.edges.back();
    const double to = atoms_.start(bottom).above;
    const std::size_t halfway = at((from + to) / 2, top, bottom);
    const double high = atoms_.value(top);
    const double middle = atoms_.value(halfway);
    const double low = atoms_.value(bottom);
    const double bend = std::abs(middle - (high / 2 + low / 2));
    const double off = top - bottom < kFewAtoms ? (high - low) / 4 : bend;
    const bool bent = low < high && off > std::max(detail_.bend * (high - low), negligible_);
    const bool room = cells_.tops.size() < detail_.most_cells;
    if (!(bent && room && to - from > detail_.least_width * to)) {
      return cells_.add(to, high, middle, low);
    }
    const std::size_t upper_end = std::max(halfway, bottom + 1);
    add(top, upper_end);
    add(upper_end - 1, bottom);
  }

  const Atoms& atoms_;
  const SketchDetail& detail_;
  double negligible_;
  Pieces cells_;
};

}  // namespace

Sketch sketch_of(const Atoms& atoms, std::size_t last, const SketchDetail& detail) {
  const double shallowest = detail.grid.front();
  const std::size_t first = std::max(atoms.at({1 - shallowest, shallowest}, last), last);
  Steps steps = atoms.steps(first, last, detail.most_copied + 1);
  if (steps.values.size() > detail.most_copied) {
    return Refinement(atoms, first, last, detail).sketch();
  }
  // As in `Pieces`, but the values differ already.
  std::vector<double> edges(steps.values.size() + 1);
  std::size_t count = 0;
  for (std::size_t k = 0; k < steps.values.size(); ++k) {
    steps.values[count] = steps.values[k];
    edges[count + 1] = steps.depths[k];
    count += edges[count + 1] > edges[count] ? 1 : 0;
  }
  const double* const values = steps.values.data();
  return {edges.data(), values, values, values, count};
}

}  // namespace riskbounds
