// Limited-memory BFGS with backtracking (Nocedal and Wright, "Numerical Optimization", 7.2).
#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace riskbounds {

// Returns the value at the first argument, and writes the gradient to the second.
using Differentiable = std::function<double(const std::vector<double>&, std::vector<double>&)>;

// Moves `x` downhill, for at most so many evaluations, or until a run of steps gains less than
// `least_gain`, or `stop` says so. Returns the value there.
double minimize(const Differentiable& function, std::vector<double>& x, std::size_t evaluations,
                double least_gain, const std::function<bool()>& stop);

}  // namespace riskbounds
