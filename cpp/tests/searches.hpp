// The invariants of the table pass and the searches, each against brute force. A violation throws
// std::logic_error. Each returns a digest of its result, which every platform must share.
#pragma once

#include <algorithm>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace riskbounds {

inline void require(bool condition, const char* message) {
  if (!condition) throw std::logic_error(message);
}

// The j-th of d equal parts of the numbers, at most `most` long, ascending.
inline std::vector<double> part_of(const std::vector<double>& numbers, std::size_t d, std::size_t j,
                                   std::size_t most) {
  const auto first = numbers.begin() + static_cast<std::ptrdiff_t>(numbers.size() / d * j);
  std::vector<double> part(first,
                           first + static_cast<std::ptrdiff_t>(std::min(numbers.size() / d, most)));
  for (double& value : part) value = std::clamp(value, -1e100, 1e100) + 0.0;
  std::sort(part.begin(), part.end());
  return part;
}

// A row-major table of d columns, which may hold NaN and infinities.
std::uint64_t check_selection(const std::vector<double>& table, std::size_t d, std::size_t count);

// Whatever is read from any bytes must be what `strtod` reads.
void check_any_text(std::string_view text, std::size_t d);

// The others take finite numbers of any order, and make their problem of them.
std::uint64_t check_runs(const std::vector<double>& terms);
std::uint64_t check_levels(const std::vector<double>& numbers, std::size_t d, unsigned variant);
std::uint64_t check_knapsack(const std::vector<double>& numbers, std::size_t d);
std::uint64_t check_pairs(const std::vector<double>& numbers, std::size_t d, unsigned variant);
void check_atoms(const std::vector<double>& numbers, unsigned variant);
void check_outcomes(const std::vector<double>& values);
void check_laws(const std::vector<double>& numbers, unsigned variant);
void check_rows(std::vector<double> table, std::size_t d);
void check_frontier(const std::vector<double>& numbers, std::size_t d);
void check_text(const std::vector<double>& table, std::size_t d, unsigned variant);
void check_payoff(const std::vector<double>& numbers, std::size_t d);
void check_program(const std::vector<double>& numbers);
std::uint64_t check_transport(const std::vector<double>& numbers, std::size_t d);
std::uint64_t check_greedy_and_signs(const std::vector<double>& numbers, std::size_t d);

}  // namespace riskbounds
