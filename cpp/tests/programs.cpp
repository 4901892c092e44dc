#include <cmath>

#include "programs/linear_program.hpp"
#include "rearrange/random.hpp"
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

}  // namespace

void check_program(const std::vector<double>& numbers) {
  const auto seed = bit_cast<std::uint64_t>(numbers[0]) + numbers.size();
  const std::vector<double> duals = solve_and_change(kPortable, seed);
  require(duals == solve_and_change(*available_kernels()[0], seed), "the paths' duals differ");
}

}  // namespace riskbounds
