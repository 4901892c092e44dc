#include "searches.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>

#include "programs/knapsack.hpp"
#include "programs/payoff.hpp"
#include "rearrange/directions.hpp"
#include "rearrange/greedy.hpp"
#include "rearrange/random.hpp"
#include "samples/columns.hpp"
#include "samples/resamples.hpp"
#include "samples/runs.hpp"
#include "search/levels.hpp"
#include "transport/simplex.hpp"

namespace riskbounds {
namespace {

template <class Values>
std::uint64_t digest_of(const Values& values, std::uint64_t digest = 0) {
  for (const auto value : values) {
    digest = digest * 31 + bit_cast<std::uint64_t>(static_cast<double>(value) + 0.0);
  }
  return digest;
}

// Calls visit(sum, price) for every cell.
template <class Visit>
void each_cell(const std::vector<PricedAtoms>& risks, std::size_t j, double sum, double price,
               const Visit& visit) {
  if (j == risks.size()) return visit(sum, price);
  for (std::size_t k = 0; k < risks[j].values.size(); ++k) {
    each_cell(risks, j + 1, sum + risks[j].values[k], price + risks[j].prices[k], visit);
  }
}

// The rows are drawn 0 to 6 times.
void check_resample(const std::vector<double>& ascending, std::size_t count) {
  const std::size_t n = ascending.size();
  std::vector<Row> rows(n);
  std::vector<std::int64_t> times(n);
  std::vector<double> drawn;
  for (std::size_t rank = 0; rank < n; ++rank) {
    rows[rank] = static_cast<Row>(n - 1 - rank);
    times[rows[rank]] = static_cast<std::int64_t>((rank * 5 + count) % 7);
    drawn.insert(drawn.end(), (rank * 5 + count) % 7, ascending[rank]);
  }
  if (drawn.size() < count) return;
  std::vector<double> top(count);
  const double least =
      resample_greatest({ascending.data(), rows.data(), n}, times.data(), count, top.data());
  require(least == drawn[0] && std::equal(top.rbegin(), top.rend(), drawn.rbegin()),
          "the resample's top is wrong");
}

// Row i of column j is table[i * down + j * across]. Every path is tried, on 1 to 3 threads.
template <class Number>
std::uint64_t check_table(const std::vector<Number>& table, NumberType type, std::size_t d,
                          std::size_t across, std::size_t down, std::size_t count) {
  const std::size_t n = table.size() / d;
  std::vector<Column> columns(d);
  std::vector<double> thresholds(d);
  for (std::size_t j = 0; j < d; ++j) {
    columns[j] = {reinterpret_cast<const std::byte*>(&table[j * across]),
                  static_cast<std::ptrdiff_t>(down * sizeof(Number)), type};
    thresholds[j] = std::isnan(table[j]) ? 0 : table[j];
  }
  Team team;
  std::uint64_t digest = 0;
  std::size_t workers = count;
  for (const Kernels* kernels : available_kernels()) {
    const Context context{*kernels, team, 1 + ++workers % 3};
    std::vector<double> greatest(d * count);
    const auto summaries = select_greatest(context, columns, n, count, greatest.data());
    auto above = rows_above(context, columns, n, thresholds);
    digest = 0;
    for (std::size_t j = 0; j < d; ++j) {
      std::vector<double> column(n);
      std::vector<std::int64_t> rows;
      std::uint64_t checksum = 0;
      for (std::size_t i = 0; i < n; ++i) {
        column[i] = table[i * down + j * across];
        checksum += hashed(column[i]);
        if (column[i] > thresholds[j]) rows.push_back(static_cast<std::int64_t>(i));
      }
      const bool finite =
          std::all_of(column.begin(), column.end(), [](double x) { return std::isfinite(x); });
      require(summaries[j].finite == finite, "a bad cell was missed, or a good one blamed");
      if (!finite) continue;
      require(summaries[j].checksum == checksum, "the checksum is wrong");
      std::sort(above[j].begin(), above[j].end());
      require(above[j] == rows, "the rows above a threshold are wrong");
      std::sort(column.begin(), column.end());
      std::vector<double> kept(&greatest[j * count], &greatest[j * count] + count);
      for (double& value : kept) value += 0.0;
      std::sort(kept.begin(), kept.end());
      require(summaries[j].least == column[0] &&
                  std::equal(kept.rbegin(), kept.rend(), column.rbegin()),
              "the selection is not the column's top");
      check_resample(column, count);
      digest = digest_of(kept, digest);
    }
  }
  return digest;
}

}  // namespace

std::uint64_t check_selection(const std::vector<double>& table, std::size_t d, std::size_t count) {
  const std::size_t n = table.size() / d;
  std::vector<float> singles(n * d);
  std::transform(table.begin(), table.end(), singles.begin(), [](double x) {
    return static_cast<float>(std::isfinite(x) ? std::clamp(x, -1e38, 1e38) : x);
  });
  check_table(singles, NumberType::kFloat32, d, 1, d, count);
  check_table(table, NumberType::kFloat64, d, n, 1, count);
  return check_table(table, NumberType::kFloat64, d, 1, d, count);
}

std::uint64_t check_runs(const std::vector<double>& terms) {
  const std::vector<double> sorted = part_of(terms, 1, 0, terms.size());
  const std::size_t n = sorted.size();
  const RunSums sums(sorted.data(), n);
  std::vector<double> found;
  for (std::size_t first = 0; first <= n; first += 1 + first + n / 7) {
    for (std::size_t last = first; last <= n; last += 1 + (n - last) / 2) {
      RunSum plain;
      for (std::size_t k = first; k < last; ++k)
        plain = {plain.sum + sorted[k], plain.size + std::abs(sorted[k])};
      found.push_back(sums.between(first, last).sum);
      require(std::abs(found.back() - plain.sum) <= 1e-11 * plain.size, "a run's sum is wrong");
    }
  }
  std::vector<double> running(n);
  cumulative(sorted.data(), 1, n, running.data());
  require(std::abs(running.back() - sums.between(0, n).sum) <= 1e-11 * sums.between(0, n).size,
          "a running sum is wrong");
  return digest_of(found);
}

// The sketches are staircases, or with odd variants slopes, on equal cells of the depths 0 to 1.
std::uint64_t check_levels(const std::vector<double>& numbers, std::size_t d, unsigned variant) {
  Sketches risks;
  double least = 0;
  double greatest = 0;
  for (std::size_t j = 0; j < d; ++j) {
    std::vector<double> tops = part_of(numbers, d, j, 200);
    std::reverse(tops.begin(), tops.end());
    std::vector<double> edges(tops.size() + 1);
    for (std::size_t k = 0; k < edges.size(); ++k)
      edges[k] = static_cast<double>(k) / static_cast<double>(tops.size());
    std::vector<double> bottoms = tops;
    if (variant % 2 == 1) std::copy(tops.begin() + 1, tops.end(), bottoms.begin());
    risks.sketches.emplace_back(edges.data(), tops.data(), bottoms.data(), bottoms.data(),
                                tops.size());
    risks.sources.insert(risks.sources.end(), 1 + variant / 2 % 2, j);
    least += static_cast<double>(1 + variant / 2 % 2) * -std::abs(tops.back());
    greatest += static_cast<double>(1 + variant / 2 % 2) *
                std::max(std::abs(tops[0]), std::abs(tops.back()));
  }
  Team team;
  const Context context{kPortable, team, 2};
  const double mass = (1 + variant / 4 % 8) / 8.0;  // NOLINT(bugprone-integer-division)
  const auto fits = [&](const Allocation& found, double budget) {
    require(found.depths.size() == risks.sources.size() &&
                *std::min_element(found.depths.begin(), found.depths.end()) >= 0 &&
                std::accumulate(found.depths.begin(), found.depths.end(), 0.0) <= budget + 1e-12,
            "an allocation exceeds its budget");
  };
  const Intervals intervals =
      find_intervals(context, risks, mass, 0, static_cast<Widths>(variant % 3), 0.125);
  fits(intervals.allocation, mass - intervals.width);
  require(std::abs(intervals.allocation.cost) <= (greatest - least) * (1 + 1e-3) + 1e-300,
          "a bound is out of range");
  fits(with_width(risks, mass, mass / 3, 0.125).allocation, mass - mass / 3);
  const Allocation event = find_events(context, risks, risks, {mass}, 0.125)[0];
  fits(event, mass);
  return digest_of(event.depths, digest_of(intervals.allocation.depths));
}

// Small whole numbers, so that every sum is exact in any order.
std::uint64_t check_knapsack(const std::vector<double>& numbers, std::size_t d) {
  std::vector<PricedAtoms> risks(d);
  for (std::size_t j = 0; j < d; ++j) {
    for (const double number : part_of(numbers, d, j, 4)) {
      const auto bits = bit_cast<std::uint64_t>(number) * 0x9E3779B97F4A7C15;
      risks[j].values.push_back(static_cast<double>(bits >> 60));
      risks[j].prices.push_back(static_cast<double>(bits >> 55 & 7));
    }
  }
  const auto target = static_cast<double>(8 * d);
  const auto most_price = static_cast<double>(4 * d);
  double cheapest = most_price;
  each_cell(risks, 0, 0, 0, [&](double sum, double price) {
    if (sum >= target) cheapest = std::min(cheapest, price);
  });
  Team team;
  const std::optional<Cells> cells = cheapest_cells(team, risks, target, most_price, SIZE_MAX);
  if (!cells) throw std::logic_error("the knapsack gave up");
  double found = most_price;
  for (std::size_t first = 0; first < cells->atoms.size(); first += d) {
    double sum = 0;
    double price = 0;
    for (std::size_t j = 0; j < d; ++j) {
      sum += risks[j].values[cells->atoms[first + j]];
      price += risks[j].prices[cells->atoms[first + j]];
    }
    require(sum >= target && price < most_price, "a cell falls short, or costs too much");
    found = std::min(found, price);
  }
  require(found == cheapest, "the cheapest cell was missed");
  require(!cheapest_cells(team, risks, target, most_price, 0), "the limit on work was ignored");
  return digest_of(cells->atoms);
}

// The masses are a coupling, and by brute force over all cells, the prices prove it the best.
void check_payoff(const std::vector<double>& numbers, std::size_t d) {
  Random random(digest_of(part_of(numbers, d, 0, 4)), 0);
  std::vector<LatticeAtoms> risks(d);
  std::vector<std::vector<std::int64_t>> places(d);
  for (std::size_t j = 0; j < d; ++j) {
    std::int64_t place = static_cast<std::int64_t>(random.below(7)) - 8;
    for (const double number : part_of(numbers, d, j, 4)) {
      risks[j].places.push_back(place += 1 + random.below(3));
      risks[j].masses.push_back(number > 0 ? 1.0 : 1.0 + random.below(5));
    }
    const double total = std::accumulate(risks[j].masses.begin(), risks[j].masses.end(), 0.0);
    for (double& mass : risks[j].masses) mass /= total;
    places[j].resize(static_cast<std::size_t>(place - risks[j].places[0] + 1));
    std::iota(places[j].begin(), places[j].end(), risks[j].places[0]);
  }
  PayoffProgram program(*available_kernels()[0], risks);
  for (int turn = 0; turn < 3; ++turn) {
    Payoff payoff{static_cast<std::int64_t>(random.below(16)) - 12, {0.0}};
    for (std::size_t k = random.below(12); k > 0; --k) {
      payoff.values.push_back(payoff.values.back() + random.below(4) * random.below(2));
    }
    program.solve(payoff, 1e-10, SIZE_MAX);
    const std::vector<std::vector<double>> prices = program.extended_prices(payoff, places);
    std::vector<LatticeAtoms> left = risks;
    double least = HUGE_VAL;  // of a used cell's payoff less its price
    for (std::size_t k = 0; k < program.masses().size(); ++k) {
      std::int64_t sum = 0;
      double price = 0;
      for (std::size_t j = 0; j < d; ++j) {
        const std::uint32_t atom = program.cells()[k * d + j];
        left[j].masses[atom] -= program.masses()[k];
        sum += risks[j].places[atom];
        price += prices[j][static_cast<std::size_t>(risks[j].places[atom] - places[j][0])];
      }
      require(program.masses()[k] >= 0, "a cell has a negative mass");
      least = std::min(least, payoff.at(sum) - price);
    }
    std::vector<PricedAtoms> priced;
    for (std::size_t j = 0; j < d; ++j) {
      for (const double mass : left[j].masses) require(std::abs(mass) < 1e-8, "a law is lost");
      priced.push_back({{places[j].begin(), places[j].end()}, prices[j]});
    }
    each_cell(priced, 0, 0, 0, [&](double sum, double price) {
      require(payoff.at(std::llround(sum)) - price < least + 1e-8, "a cell would gain");
    });
  }
}

// A plan with the right sums is optimal if it uses only cells that are best at the prices.
std::uint64_t check_transport(const std::vector<double>& numbers, std::size_t d) {
  const std::size_t n = numbers.size() % (3 * d) == 0 ? 3 * d : d;
  const std::size_t m = std::min<std::size_t>(numbers.size() / n, 2000);
  std::vector<double> loss(m * n), p(m, static_cast<double>(n * (n + 1))), q(n);
  double size = 0;
  for (std::size_t k = 0; k < loss.size(); ++k) {
    size = std::max(size, std::abs(loss[k] = std::clamp(numbers[k], -1e100, 1e100)));
  }
  for (std::size_t j = 0; j < n; ++j) q[j] = static_cast<double>(2 * m * (j + 1));
  Team team;
  const double sign = m % 2 == 0 ? 1 : -1;
  const Transport found = solve_transport(team, {loss.data(), m, n, sign, p.data(), q.data()});
  for (std::size_t k = 0; k < found.masses.size(); ++k) {
    const auto i = static_cast<std::size_t>(found.rows[k]),
               j = static_cast<std::size_t>(found.columns[k]);
    p.at(i) -= found.masses[k];
    q.at(j) -= found.masses[k];
    const double surplus = sign * loss[i * n + j] - found.prices[j];
    for (std::size_t other = 0; other < n; ++other) {
      require(sign * loss[i * n + other] - found.prices[other] <= surplus + 1e-12 * size,
              "a plan is not optimal");
    }
  }
  const auto is_zero = [](double mass) { return mass == 0; };
  require(std::all_of(p.begin(), p.end(), is_zero) && std::all_of(q.begin(), q.end(), is_zero),
          "a plan has the wrong sums");
  return digest_of(found.columns);
}

std::uint64_t check_greedy_and_signs(const std::vector<double>& numbers, std::size_t d) {
  const std::size_t n = numbers.size() / d;
  std::vector<std::vector<double>> columns(d);
  std::vector<Row> rows(n * d);
  Arrangement arrangement{n, {}, rows.data()};
  double greatest = 0;
  for (std::size_t j = 0; j < d; ++j) {
    columns[j] = part_of(numbers, d, j, n);
    for (double& value : columns[j]) value = std::abs(value);
    std::sort(columns[j].begin(), columns[j].end());
    greatest = std::max(greatest, columns[j].back());
    arrangement.values.push_back(columns[j].data());
    std::iota(arrangement.rows_of(j), arrangement.rows_of(j) + n, Row{0});
  }
  Team team;
  const Context context{*available_kernels()[0], team, 1};
  arrange_greedily(context, arrangement);
  const auto minus = std::make_unique<bool[]>(n * d);
  balance_signs(context, arrangement, minus.get());
  std::vector<double> sums(n);
  std::vector<double> signed_sums(n);
  std::vector<std::size_t> entries(n);
  for (std::size_t at = 0; at < n * d; ++at) {
    const double value = columns[at / n][at % n];
    ++entries.at(rows[at]);
    sums[rows[at]] += value;
    signed_sums[rows[at]] += minus[at] ? -value : value;
  }
  // Neither method ever lets its spread grow past the greatest entry.
  const auto [low, high] = std::minmax_element(sums.begin(), sums.end());
  require(*high - *low <= greatest * (1 + 1e-9), "the greedy start is uneven");
  for (std::size_t row = 0; row < n; ++row) {
    require(entries[row] == d, "a row lost an entry");
    require(std::abs(signed_sums[row]) <= greatest * (1 + 1e-9), "the signs do not balance");
  }
  return digest_of(signed_sums, digest_of(rows));
}

}  // namespace riskbounds
