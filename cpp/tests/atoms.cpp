#include "samples/atoms.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <numeric>

#include "samples/frontier.hpp"
#include "samples/regression.hpp"
#include "samples/rows.hpp"
#include "samples/steps.hpp"
#include "search/atom_sketch.hpp"
#include "searches.hpp"

namespace riskbounds {
namespace {

constexpr Allowances kAllowances{1e-15, 1e-9, 1e-12};

// `units` lists the law as equally likely values, ascending.
void check_law(const Atoms& atoms, const std::vector<double>& units) {
  const std::size_t n = units.size();
  const auto mass = [&](double count) { return count / static_cast<double>(n); };
  const auto level = [&](double count) {
    return Level{mass(count), mass(static_cast<double>(n) - count)};
  };
  const auto at = [&](Level where, double side, std::size_t near) {
    return atoms.at(kAllowances.nudged(where, side), near % atoms.size());
  };
  for (std::size_t k = 0; k < n; ++k) {
    const auto place = static_cast<double>(k);
    require(atoms.value(at(level(place), +1, 7 * k)) == units[k] &&
                atoms.value(at(level(place + 0.5), -1, k)) == units[k] &&
                atoms.value(at(level(place + 1), -1, 0)) == units[k],
            "a quantile is wrong");
  }
  // From the middle of one unit to the end of another.
  for (std::size_t first = 0; first < n; first += 1 + first) {
    for (std::size_t last = first; last < n; last += 1 + (n - last) / 3) {
      const double count = static_cast<double>(last - first) + 0.5;
      const Interval cell{mass(static_cast<double>(first) + 0.5), mass(count),
                          mass(static_cast<double>(n - 1 - last))};
      long double plain = units[first] / 2.0L / count;
      for (std::size_t k = first + 1; k <= last; ++k) plain += units[k] / (1.0L * count);
      const Mean mean = atoms.mean(atoms.cut(cell, at(cell.start(), +1, 0), at(cell.end(), -1, 0)),
                                   kAllowances.rounding);
      const double size = std::max(std::abs(units[first]), std::abs(units[last]));
      require(std::abs(mean.value - plain) <= mean.error + 1e-13 * size + 1e-300 &&
                  mean.error <= 1e-10 * size,
              "a mean is wrong");
    }
  }
  std::map<double, double, std::greater<>> depths;
  for (std::size_t k = n; k-- > 0;) depths[units[k]] = mass(static_cast<double>(n - k));
  const Steps steps = atoms.steps(atoms.size() - 1, 0, n);
  require(steps.values.size() == depths.size(), "the steps are not the distinct values");
  for (const std::size_t most : {n, n / 8 + 1}) {
    const Sketch sketch = sketch_of(atoms, 0, {{1e-9, 0.1, 0.5}, most, most, 0.1, 1e-3, 1e-3});
    std::size_t k = 0;
    for (const auto& [value, depth] : depths) {
      require(steps.values[k] == value && steps.depths[k] == depth, "a step is wrong");
      ++k;
      const double sketched = sketch.value(sketch.at_depth(depth - mass(0.5)));
      const double slack = 1e-9 * (std::abs(units.front()) + std::abs(units.back())) + 1e-300;
      require(most < n ? sketched >= units.front() - slack && sketched <= units.back() + slack
                       : sketched == value,
              "a sketch is wrong");
    }
  }
}

void check_both_signs(const Atoms& atoms, std::vector<double> units) {
  check_law(atoms, units);
  std::reverse(units.begin(), units.end());
  for (double& value : units) value = -value;
  check_law(atoms.negated(), units);
}

void check_unread(const std::vector<double>& values, std::size_t unread) {
  const Atoms atoms = Atoms::equal(values.data() + unread, values.size(), unread);
  for (std::size_t k = 0; k < values.size(); ++k) {
    try {
      require(atoms.value(k) == values[k] && k >= unread, "an unread atom was given");
    } catch (const Unread&) {
      require(k < unread, "an atom was refused");
    }
  }
}

}  // namespace

void check_atoms(const std::vector<double>& numbers, unsigned variant) {
  const std::vector<double> values = part_of(numbers, 1, 0, 300);
  const std::size_t n = values.size();
  check_both_signs(Atoms::equal(values.data(), n, 0), values);
  check_unread(values, variant % n);

  std::vector<double> units;
  std::vector<double> masses(n);
  for (std::size_t k = 0; k < n; ++k) {
    const std::size_t count = 1 + (k * k + variant) % 4;
    units.insert(units.end(), count, values[k]);
    masses[k] = static_cast<double>(count);
  }
  std::vector<double> below(n);
  std::vector<double> above(n);
  cumulative(masses.data(), 1, n, below.data());
  cumulative(&masses.back(), -1, n, above.data());
  std::reverse(above.begin(), above.end());
  for (auto* each : {&masses, &below, &above}) {
    for (double& mass : *each) mass /= static_cast<double>(units.size());
  }
  check_both_signs(Atoms::weighted(values.data(), masses.data(), below.data(), above.data(), n, 0),
                   units);
}

void check_outcomes(const std::vector<double>& values) {
  const std::size_t n = values.size();
  std::vector<double> masses(n);
  std::map<double, double> plain;
  for (std::size_t k = 0; k < n; ++k) {
    masses[k] = static_cast<double>(k % 3);
    if (masses[k] > 0) plain[values[k]] += masses[k];
  }
  Team team;
  std::vector<double> sorted(n);
  std::vector<double> joined(n);
  sort_outcomes({kPortable, team, 2}, values.data(), masses.data(), n, sorted.data(),
                joined.data());
  std::vector<double> sums = sorted;
  const std::size_t count = join_outcomes(sorted.data(), joined.data(), n);
  require(count == plain.size(), "outcomes were joined wrongly");
  for (std::size_t k = 0; k < count; ++k) {
    require(plain[sorted[k]] == joined[k] && (k == 0 || sorted[k - 1] < sorted[k]),
            "an outcome is wrong");
  }

  // The same as cells, of which every third has no width.
  std::vector<double> below(n + 1);
  std::partial_sum(masses.rbegin(), masses.rend(), below.begin() + 1);
  const double total = below.back();
  if (total == 0) return;
  std::vector<double> above(n + 1);
  std::map<double, double> widths;
  for (std::size_t k = 0; k <= n; ++k) {
    if (k < n && below[k + 1] > below[k]) widths[sums[k]] += below[k + 1] - below[k];
    above[k] = (total - below[k]) / total;
    below[k] /= total;
  }
  std::vector<double> sizes(n);
  const std::size_t cells = join_cells({below.data(), above.data(), sums.data(), sizes.data(), n});
  require(cells == widths.size() && below[0] == 0 && above[cells] == 0,
          "cells were joined wrongly");
  for (std::size_t k = 0; k < cells; ++k) {
    require(std::abs((below[k + 1] - below[k]) * total - widths[sums[k]]) < 1e-6,
            "a cell is wrong");
  }
}

void check_rows(std::vector<double> table, std::size_t d) {
  const std::size_t n = table.size() / d;
  std::vector<Column> columns;
  columns.reserve(d);
  for (std::size_t j = 0; j < d; ++j) {
    columns.push_back({reinterpret_cast<const std::byte*>(&table[j]),
                       static_cast<std::ptrdiff_t>(d * sizeof(double)), NumberType::kFloat64});
  }
  std::vector<std::vector<std::size_t>> groups{{d - 1}, std::vector<std::size_t>(d)};
  std::iota(groups[1].begin(), groups[1].end(), 0);
  std::vector<std::int64_t> rows(n);
  std::iota(rows.rbegin(), rows.rend(), 0);
  Team team;
  std::vector<double> forwards(2 * n);
  std::vector<double> backwards(2 * n);
  group_sums({kPortable, team, 3}, columns, groups, nullptr, n, forwards.data());
  group_sums({kPortable, team, 1}, columns, groups, rows.data(), n, backwards.data());
  bool whole = true;
  bool modest = true;
  for (std::size_t i = 0; i < n; ++i) {
    const double* const row = &table[i * d];
    require(forwards[i] == row[d - 1] && forwards[n + i] == std::accumulate(row, row + d, 0.0) &&
                backwards[2 * n - 1 - i] == forwards[n + i],
            "a row's sum is wrong");
    whole = whole && row[0] == std::floor(row[0]);
    modest = modest && std::abs(row[0]) < 0x1p52;
  }
  const bool found = whole_columns({kPortable, team, 1}, columns, n, false)[0];
  require(found == whole || (!found && !modest), "a column is taken for whole, or not");

  std::vector<double> sums(2 * n);
  const auto within = std::make_unique<bool[]>(n);
  Questions questions{{d, {1}}, 2, sums.data(), {&table[0], &table[0] + d}, within.get()};
  questions.groups_of[d - 1].push_back(0);
  const auto before = survey({*available_kernels()[0], team, 3}, columns, n, questions);
  require(sums == forwards && before[0].whole == found, "a survey differs from its parts");
  for (std::size_t i = 0; i < n; ++i) {
    require(
        within[i] == std::equal(&table[i * d], &table[i * d] + d, &table[0], std::less_equal<>()),
        "a row is taken to be within the limits, or not");
  }
  const bool differ = table[0] != table[(n - 1) * d];
  std::swap(table[0], table[(n - 1) * d]);
  const auto after = survey({kPortable, team, 1}, columns, n, questions);
  require(!differ || before[0].checksum != after[0].checksum, "a checksum misses a swap");
  for (std::size_t j = 1; j < d; ++j) {
    require(before[j].checksum == after[j].checksum, "a checksum sees another column's swap");
  }
  const double residual = least_residual({kPortable, team, 1}, columns, n, 1 + n / 50, 0);
  require(residual >= 0 && residual <= 1, "a residual is no share");
}

// Small whole numbers, so that every sum is exact in any order.
void check_frontier(const std::vector<double>& numbers, std::size_t d) {
  const auto most_price = static_cast<double>(5 * d);
  Frontier frontier{Pick{}};
  std::vector<std::pair<double, double>> cells{{0, 0}};
  for (std::size_t j = 0; j < d; ++j) {
    PricedAtoms risk;
    std::vector<std::pair<double, double>> longer;
    for (const double number : part_of(numbers, d, j, 4)) {
      const auto bits = bit_cast<std::uint64_t>(number) * 0x9E3779B97F4A7C15;
      risk.values.push_back(static_cast<double>(bits >> 60));
      risk.prices.push_back(static_cast<double>(bits >> 55 & 7));
      for (const auto& [sum, price] : cells) {
        longer.emplace_back(sum + risk.values.back(), price + risk.prices.back());
      }
    }
    std::size_t work = 0;
    frontier = extended(frontier, risk, most_price, work, SIZE_MAX);
    cells = longer;
  }
  for (const auto& cell : cells) {
    const auto beats = [&](Pick pick) {
      return pick.sum >= cell.first && pick.price <= cell.second;
    };
    require(std::any_of(frontier.begin(), frontier.end(), beats) || cell.second >= most_price,
            "a cell lies beyond the frontier");
  }
  for (const Pick& pick : frontier) {
    require(std::count(cells.begin(), cells.end(), std::pair{pick.sum, pick.price}) > 0,
            "a point of the frontier is no cell");
  }
}

}  // namespace riskbounds
