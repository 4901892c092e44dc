// The linear program, and the searches that give such programs their columns.
#include <array>
#include <cmath>

#include "programs/linear_program.hpp"
#include "rearrange/random.hpp"
#include "search/bands.hpp"
#include "search/cross_moments.hpp"
#include "searches.hpp"

namespace riskbounds {
namespace {

constexpr double kClose = 1e-7;

struct Program {
  std::vector<double> limits, costs;
  std::vector<bool> equal;
  std::vector<std::vector<LinearProgram::Entry>> columns;
};

// Amounts and duals that are both feasible, and have one value, are optimal.
void require_optimal(const Program& stated, const LinearProgram& solved) {
  std::vector<double> left = stated.limits;
  const std::vector<double> amounts = solved.amounts();
  double gap = 0;
  for (std::size_t j = 0; j < amounts.size(); ++j) {
    double reduced_cost = stated.costs[j];
    for (const auto [row, value] : stated.columns[j]) {
      left[row] -= value * amounts[j];
      reduced_cost -= value * solved.duals()[row];
    }
    require(amounts[j] >= 0 && reduced_cost > -kClose, "a column would gain");
    gap += stated.costs[j] * amounts[j];
  }
  for (std::size_t row = 0; row < left.size(); ++row) {
    require(left[row] > -kClose && (stated.equal[row] ? left[row] : solved.duals()[row]) < kClose,
            "a row is not kept");
    gap -= solved.duals()[row] * stated.limits[row];
  }
  require(std::abs(gap) < kClose, "the two values differ");
}

// Small whole numbers make many ties. The first row bounds the amounts, and the first columns in
// the amounts 0, 1, 2, 0, ... are feasible.
std::vector<double> solve_and_change(const Kernels& kernels, std::uint64_t seed) {
  Random random(seed, 0);
  const std::size_t rows = 1 + random.below(40);
  Program stated{std::vector<double>(rows), {}, std::vector<bool>(rows), {}};
  for (std::size_t row = 0; row < rows; ++row) stated.equal[row] = random.below(2) == 0;
  LinearProgram program(stated.limits, stated.equal, 1e-10);
  Team team;
  for (std::size_t turn = 0; turn < 3; ++turn) {
    for (std::size_t k = 0; k < 2 * rows; ++k) {
      auto& column = stated.columns.emplace_back(1, LinearProgram::Entry{0, 1});
      for (std::size_t row = 1 + random.below(9); row < rows; row += 1 + random.below(9)) {
        column.push_back({row, random.below(4) - 1.0});
      }
      for (const auto [row, value] : column) {
        stated.limits[row] += turn < 2 ? value * static_cast<double>(k % 3) : 0;
      }
      program.add(stated.costs.emplace_back(random.below(9) - 4.0), column);
    }
    for (std::size_t row = 0; row < rows; ++row) program.set_limit(row, stated.limits[row]);
    program.set_cost(turn, stated.costs[turn] -= 3);
    double work = 1e9;
    require(program.solve({kernels, team, 1}, work), "a program has failed");
    require_optimal(stated, program);
  }
  return program.duals();
}

// Calls visit(pattern) for every pick of one cell of each risk.
template <class Visit>
void each_pattern(const PricedCells& cells, std::vector<std::int64_t>& pattern,
                  const Visit& visit) {
  const std::size_t risk = pattern.size();
  if (risk + 1 == cells.firsts.size()) return visit(pattern.data());
  for (pattern.push_back(0);
       cells.firsts[risk] + static_cast<std::size_t>(pattern.back()) < cells.firsts[risk + 1];
       ++pattern.back()) {
    each_pattern(cells, pattern, visit);
  }
  pattern.pop_back();
}

// Small whole numbers, so that every cost is exact, and every sum is on the lattice.
void check_patterns(Random& random) {
  const std::size_t d = 1 + random.below(4);
  PricedCells cells{{}, {}, {0}};
  for (std::size_t j = 0; j < d; ++j) {
    for (std::size_t count = 1 + random.below(4); count > 0; --count) {
      cells.means.push_back(random.below(6));
      cells.prices.push_back(random.below(40));
    }
    cells.firsts.push_back(cells.means.size());
  }
  std::vector<double> rewards(5 * d + 1);
  for (double& reward : rewards) reward = random.below(60);
  const auto cost_of = [&](const std::int64_t* pattern) {
    double sum = 0;
    double cost = 0;
    for (std::size_t j = 0; j < d; ++j) {
      const std::size_t cell = cells.firsts[j] + static_cast<std::size_t>(pattern[j]);
      cost += sum * cells.means[cell] - cells.prices[cell];
      sum += cells.means[cell];
    }
    return cost - rewards[static_cast<std::size_t>(sum)];
  };
  std::vector<std::int64_t> found(cells.means.size() * d);
  Team team;
  best_patterns({*available_kernels()[0], team, 1}, cells, 1, rewards, 0.5, found.data());
  std::vector<std::int64_t> picks;
  each_pattern(cells, picks, [&](const std::int64_t* pattern) {
    for (std::size_t j = 0; j < d; ++j) {
      const std::int64_t* best =
          &found[(cells.firsts[j] + static_cast<std::size_t>(pattern[j])) * d];
      require(best[j] == pattern[j] && cost_of(best) <= cost_of(pattern), "a pattern was missed");
    }
  });
}

// Four equally likely atoms, of which the event holds two: the least over all six choices.
void check_needed_moments(Random& random) {
  std::array<double, 4> values{};
  for (double& value : values) value = random.below(9);
  const std::array<double, 4> masses{0.25, 0.25, 0.25, 0.25};
  const double a = random.below(9);
  const double b = random.below(9);
  const double k = random.below(4);
  const auto h = [](double y, double c) { return c * c - std::pow(std::max(c - y, 0.0), 2); };
  double least = HUGE_VAL;
  for (const unsigned inside : {3U, 5U, 6U, 9U, 10U, 12U}) {
    double needs = k * 0.5 * 3 - 0.5 * a * a - 0.5 * b * b;
    for (unsigned atom = 0; atom < 4; ++atom) {
      const double y = values[atom];
      needs += 2 * 0.25 * ((inside >> atom & 1) != 0 ? h(y, a) - k * std::min(y, 3.0) : h(y, b));
    }
    least = std::min(least, needs);
  }
  const double count = 2;
  require(needed_moments({values.data(), masses.data(), &count, 1, 4}, {3, 0.5, true, true},
                         {a, b, k})[0] == least,
          "the cross moments are wrong");
}

// With the sum 1 - depth, a bound is that at the middle of its interval, nearly.
void check_flat_sums(Random& random) {
  const std::size_t n = 20 + random.below(20);
  std::vector<double> depths(n), integral(n), sums(n * n);
  for (std::size_t k = 0; k < n; ++k) {
    depths[k] = static_cast<double>(k) / static_cast<double>(n - 1);
    integral[k] = depths[k] - depths[k] * depths[k] / 2;
  }
  flat_sums(depths, integral, 1, {0, 0.5}, sums.data());
  for (std::size_t at = 0; at < n * n; ++at) {
    const double middle = 0.25 * depths[at / n] + 0.75 * depths[at % n];
    require(
        at % n <= at / n ? sums[at] == HUGE_VAL : std::abs(sums[at] - (1 - middle)) < depths[1] / 2,
        "a band's sum is wrong");
  }
}

}  // namespace

void check_program(const std::vector<double>& numbers) {
  const auto seed = bit_cast<std::uint64_t>(numbers[0]) + numbers.size();
  const std::vector<double> duals = solve_and_change(kPortable, seed);
  require(duals == solve_and_change(*available_kernels()[0], seed), "the paths' duals differ");
  Random random(seed, 1);
  check_patterns(random);
  check_needed_moments(random);
  check_flat_sums(random);
}

}  // namespace riskbounds
