// Risk measures of outcomes in any order, without a sort. The checker relies on these.
#pragma once

#include <cstddef>

namespace riskbounds {

// Values, with masses that are not negative and add up to about 1.
struct Outcomes {
  const double* values;
  const double* masses;
  std::size_t n;
};

// The mean of the top `mass`. NaN if any value is.
double shortfall(Outcomes outcomes, double mass);

// The x at which level * E max(X - x, 0) = (1 - level) * E max(x - X, 0).
double expectile(Outcomes outcomes, double level);

}  // namespace riskbounds
