// A libFuzzer target: three bytes of options, and then the keys or the matrix.
#include <cmath>
#include <cstring>

#include "cases.hpp"
#include "searches.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  constexpr std::size_t kHeader = 3;
  if (size < kHeader + sizeof(double)) return 0;
  const std::size_t count = (size - kHeader) / sizeof(double);
  std::vector<riskbounds::Key> keys(count);
  std::memcpy(keys.data(), data + kHeader, count * sizeof(double));
  riskbounds::check_sort(keys, 1);

  const std::size_t d = 1 + data[0] % 5;
  riskbounds::check_any_text({reinterpret_cast<const char*>(data) + kHeader, size - kHeader}, d);
  if (count < d) return 0;
  std::vector<double> matrix(count / d * d);
  std::memcpy(matrix.data(), data + kHeader, matrix.size() * sizeof(double));
  riskbounds::check_selection(matrix, d, 1 + data[1] % (count / d));
  for (double& value : matrix) {
    if (!(std::abs(value) < 1e306)) value = 0;  // Python refuses these
  }
  riskbounds::check_rearrangement(matrix, d, data[1] * 256U + data[2], 1);
  riskbounds::check_runs(matrix);
  riskbounds::check_atoms(matrix, data[2]);
  riskbounds::check_outcomes(matrix);
  riskbounds::check_laws(matrix, data[2]);
  riskbounds::check_rows(matrix, d);
  riskbounds::check_frontier(matrix, d);
  riskbounds::check_levels(matrix, d, data[2]);
  riskbounds::check_knapsack(matrix, d);
  riskbounds::check_text(matrix, d, data[2]);
  riskbounds::check_payoff(matrix, d);
  riskbounds::check_program(matrix);
  riskbounds::check_greedy_and_signs(matrix, d);
  riskbounds::check_pairs(matrix, d, data[2]);
  riskbounds::check_transport(matrix, d);
  return 0;
}
