// The invariants of the table pass and the searches, each against brute force. A violation throws
// std::logic_error. Each returns a digest of its result, which every platform must share.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace riskbounds {

// A row-major table of d columns, which may hold NaN and infinities.
std::uint64_t check_selection(const std::vector<double>& table, std::size_t d, std::size_t count);

// Whatever is read from any bytes must be what `strtod` reads.
void check_any_text(std::string_view text, std::size_t d);

// The others take finite numbers of any order, and make their problem of them.
std::uint64_t check_runs(const std::vector<double>& terms);
std::uint64_t check_levels(const std::vector<double>& numbers, std::size_t d, unsigned variant);
std::uint64_t check_knapsack(const std::vector<double>& numbers, std::size_t d);
std::uint64_t check_pairs(const std::vector<double>& numbers, std::size_t d, unsigned variant);
void check_text(const std::vector<double>& table, std::size_t d, unsigned variant);
void check_payoff(const std::vector<double>& numbers, std::size_t d);
std::uint64_t check_transport(const std::vector<double>& numbers, std::size_t d);
std::uint64_t check_greedy_and_signs(const std::vector<double>& numbers, std::size_t d);

}  // namespace riskbounds
