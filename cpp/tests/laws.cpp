// Discrete laws: their measures, and those with fewer outcomes, each against its definition.
#include <cmath>
#include <numeric>

#include "rearrange/row_sums.hpp"
#include "samples/measures.hpp"
#include "samples/series.hpp"
#include "samples/steps.hpp"
#include "samples/thinning.hpp"
#include "searches.hpp"

namespace riskbounds {
namespace {

constexpr double kClose = 1e-10, kUnderflow = 1e-300;

// E max(side * (X - t), 0)
double excess(const std::vector<double>& values, const std::vector<double>& masses, double t,
              double side = 1) {
  double sum = 0;
  for (std::size_t k = 0; k < values.size(); ++k) {
    sum += masses[k] * std::max(side * (values[k] - t), 0.0);
  }
  return sum;
}

std::vector<double> masses_for(std::size_t n, std::size_t least) {
  std::vector<double> masses(n);
  for (std::size_t k = 0; k < n; ++k) masses[k] = static_cast<double>((k + 1) % 3 + least);
  const double total = std::accumulate(masses.begin(), masses.end(), 0.0);
  for (double& mass : masses) mass /= total;
  return masses;
}

// ES is the least of t + E max(X - t, 0) / mass, over the values t.
void check_measures(const std::vector<double>& values, double mass, double close) {
  const std::vector<double> masses = masses_for(values.size(), 0);
  const Outcomes law{values.data(), masses.data(), values.size()};
  double least = HUGE_VAL;
  for (const double t : values) least = std::min(least, t + excess(values, masses, t) / mass);
  require(std::abs(shortfall(law, mass) - least) <= close / mass, "an ES is wrong");

  const double x = expectile(law, 1 - mass);
  const double balance =
      (1 - mass) * excess(values, masses, x) - mass * excess(values, masses, x, -1);
  require(std::abs(balance) <= close, "an expectile is wrong");
}

// A law is above another in convex order if it has the same mean, and no lesser excess anywhere.
void check_thinning(const std::vector<double>& ascending, double close) {
  const std::vector<double> masses = masses_for(ascending.size(), 1);
  const std::vector<double> odds{0, 1e-3, 0.2, 0.2, 1, 7, 300, HUGE_VAL};
  for (const double side : {-1, 1}) {
    const auto [values, own] =
        thinned({ascending.data(), masses.data(), masses.size()}, odds, side > 0);
    require(values.size() <= odds.size() + 2, "a law was not thinned");
    for (const double t : ascending) {
      const double more = excess(values, own, t) - excess(ascending, masses, t);
      require(side * more >= -close && (t > ascending[0] || std::abs(more) <= close),
              "a thinned law is not in convex order");
    }
  }
}

void check_two_points(double low, double mean, double high, double close) {
  const TwoPoints law = two_points({mean, close, low, high});
  require(law.low <= low && law.high >= high &&
              std::abs(law.low_share + law.high_share - 1) < kClose &&
              std::abs(law.low_share * law.low + law.high_share * law.high - mean) <= close,
          "two points do not keep the mean, or the range");
  require(two_points({mean, 0, low, HUGE_VAL}).low == mean, "an unbounded cell lost its mean");
}

// Two columns in opposite order, of which the first has no floor in its first row.
void check_row_floors(const std::vector<double>& ascending) {
  const std::size_t n = ascending.size();
  std::vector<double> unbounded = ascending;
  unbounded[0] = -HUGE_VAL;
  std::vector<Row> rows(2 * n);
  std::iota(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(n), Row{0});
  std::iota(rows.rbegin(), rows.rbegin() + static_cast<std::ptrdiff_t>(n), Row{0});
  std::vector<double> floors(n);
  Team team;
  row_floors({kPortable, team, 1}, {n, {unbounded.data(), ascending.data()}, rows.data()}, kClose,
             floors.data());
  require(floors[0] == -HUGE_VAL, "an unbounded row has a floor");
  for (std::size_t i = 1; i < n; ++i) {
    const double one = ascending[i];
    const double other = ascending[n - 1 - i];
    const double allowance = kClose * (std::abs(one) + std::abs(other));
    require(std::isfinite(floors[i]) && floors[i] <= one + other - 0.999 * allowance + kUnderflow,
            "a floor does not allow for rounding");
  }
}

// T_k(cos a) = cos(k a). The values are the coefficients of one panel.
void check_series(const std::vector<double>& values, double close) {
  const std::size_t terms = std::min<std::size_t>(values.size(), 28);
  const std::vector<std::int64_t> panels(values.size());
  std::vector<double> offsets(values.size());
  std::vector<double> sums(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) offsets[i] = std::cos(static_cast<double>(i));
  sum_series({values.data(), terms, 1}, panels.data(), offsets.data(), sums.size(), sums.data());
  for (std::size_t i = 0; i < values.size(); ++i) {
    for (std::size_t k = 0; k < terms; ++k)
      sums[i] -= values[k] * std::cos(static_cast<double>(k * i));
    require(std::abs(sums[i]) <= close, "a series is wrong");
  }
}

}  // namespace

void check_laws(const std::vector<double>& numbers, unsigned variant) {
  constexpr std::size_t kMost = 600;
  std::vector<double> values = numbers;
  values.resize(std::min(values.size(), kMost));
  for (double& value : values) value = std::clamp(value, -1e100, 1e100);
  const std::vector<double> ascending = part_of(values, 1, 0, kMost);
  const double close = kClose * std::max(-ascending.front(), ascending.back()) + kUnderflow;
  const double masses[] = {0.001, 0.01, 0.1, 1.0 / 3, 0.5, 0.9};
  check_measures(values, masses[variant % std::size(masses)], close);
  check_measures(ascending, masses[variant % std::size(masses)], close);
  check_thinning(ascending, close);
  check_two_points(ascending.front(), ascending[values.size() / 2], ascending.back(), close);
  check_row_floors(ascending);
  check_series(values, close);
}

}  // namespace riskbounds
