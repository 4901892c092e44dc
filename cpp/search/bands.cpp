#include "search/bands.hpp"

#include <algorithm>
#include <cmath>

namespace riskbounds {

void flat_sums(const std::vector<double>& depths, const std::vector<double>& integral, double d,
               const std::vector<double>& shares, double* sums) {
  const std::size_t n = depths.size();
  std::fill_n(sums, n * n, HUGE_VAL);
  std::vector<double> slopes(n);
  for (std::size_t k = 0; k + 1 < n; ++k) {
    slopes[k] = (integral[k + 1] - integral[k]) / (depths[k + 1] - depths[k]);
  }
  // As a band grows, both ends of its interval move on, and so do the cells that hold them.
  const auto integral_to = [&](double depth, std::size_t& cell) {
    while (cell + 2 < n && depths[cell + 1] <= depth) ++cell;
    return integral[cell] + slopes[cell] * (depth - depths[cell]);
  };
  for (std::size_t i = 0; i < n; ++i) {
    for (const double share : shares) {
      for (std::size_t j = i + 1, first = i, last = i; j < n; ++j) {
        const double start = depths[i] + share / d * (depths[j] - depths[i]);
        const double width = (1 - share) * (depths[j] - depths[i]);
        const double mean = (integral_to(start + width, last) - integral_to(start, first)) / width;
        sums[i * n + j] = mean < sums[i * n + j] ? mean : sums[i * n + j];
      }
    }
  }
}

}  // namespace riskbounds
