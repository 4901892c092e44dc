// A law with fewer outcomes that is below or above another in convex order. The checker relies on
// it: see convex_order.py.
#pragma once

#include <vector>

#include "samples/measures.hpp"

namespace riskbounds {

struct Thinned {
  std::vector<double> values, masses;
};

// The values ascend, and have positive masses. Runs of them end nearest to the ascending `odds` of
// the mass below to that above. Each goes to its mean, or `upwards` to its own first value and the
// next run's.
Thinned thinned(Outcomes law, const std::vector<double>& odds, bool upwards);

}  // namespace riskbounds
