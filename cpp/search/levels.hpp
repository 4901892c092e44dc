// The searches for the levels that the outer ends need. Both are allocations of depth.
#pragma once

#include "parallel/context.hpp"
#include "search/allocation.hpp"

namespace riskbounds {

enum class Widths : std::uint8_t { kOnlyLeast, kQuick, kThorough };

struct Intervals {
  Allocation allocation;
  double width;
};

// For the convolution bound: depths b_i and a width w, which add up to `mass`, that make the sum of
// the sketches' means over [b_i, b_i + w] small. The width is at least `least_width`; if that is 0,
// a mean is the value just beyond b_i. A thorough search takes about ten times as long.
Intervals find_intervals(const Context& context, const Sketches& risks, double mass,
                         double least_width, Widths widths, double finest);

// The same at one width, which takes a small share of the time.
Intervals with_width(const Sketches& risks, double mass, double width, double finest);

// For the best convex case: depths b_i, which add up to a mass m, that make the integrals of the
// risks over their top b_i and their bottom m - b_i large. `bottoms` sketches the negated risks.
std::vector<Allocation> find_events(const Context& context, const Sketches& tops,
                                    const Sketches& bottoms, const std::vector<double>& masses,
                                    double finest);

}  // namespace riskbounds
