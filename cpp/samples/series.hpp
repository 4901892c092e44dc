// Chebyshev series on panels, by Clenshaw's recurrence. The checker relies on it.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace riskbounds {

// Coefficient k of a panel is coefficients[k * panels + panel].
struct Series {
  const double* coefficients;
  std::size_t terms, panels;
};

// At offsets from -1 to 1 within the panels. Each step waits for the last, so several go at once.
inline void sum_series(Series series, const std::int64_t* panels, const double* offsets,
                       std::size_t n, double* sums) {
  constexpr std::size_t kAtOnce = 16;
  for (std::size_t first = 0; first < n; first += kAtOnce) {
    const std::size_t count = std::min(kAtOnce, n - first);
    std::array<double, kAtOnce> current{}, previous{};
    for (std::size_t term = series.terms; term-- > 1;) {
      const double* const own = series.coefficients + term * series.panels;
      for (std::size_t k = 0; k < count; ++k) {
        const double next =
            2 * offsets[first + k] * current[k] + (own[panels[first + k]] - previous[k]);
        previous[k] = current[k];
        current[k] = next;
      }
    }
    for (std::size_t k = 0; k < count; ++k) {
      sums[first + k] =
          series.coefficients[panels[first + k]] + (offsets[first + k] * current[k] - previous[k]);
    }
  }
}

}  // namespace riskbounds
