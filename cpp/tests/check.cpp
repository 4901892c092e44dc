// Runs the kernel's checks, and prints a digest that every platform and compiler must share.
#include <algorithm>
#include <cmath>
#include <iostream>
#include <set>
#include <stdexcept>

#include "cases.hpp"
#include "rearrange/random.hpp"
#include "searches.hpp"

namespace riskbounds {
namespace {

constexpr std::uint64_t kDigest = 0x92e5d0ac0c79c541;
constexpr unsigned kKinds = 9;
// Enough rows for the threads within one step, and for two levels of buckets.
constexpr std::size_t kLong = (std::size_t{1} << 17) + 333;

std::set<std::size_t> sizes() {
  std::set<std::size_t> all;
  for (std::size_t edge = 2; edge <= 4096; edge *= 2) {
    all.insert({edge - 1, edge, edge + 1, edge / 2 * 3, edge / 2 * 3 + 1});
  }
  return all;
}

Key key(Random& random, unsigned kind, std::size_t position) {
  const auto bits = static_cast<Key>(random.next());
  const auto place = static_cast<Key>(position);
  switch (kind) {
    case 0:
      return bits;
    case 1:
      return bits % 3;
    case 2:
      return -place;
    case 3:
      return place + bits % 4;
    case 4:
      return bits % 97 == 0 ? bits : place;
    case 5:
      return bits % 5 * (Key{1} << 60) + bits % 1000;  // too close for one word
    case 6:
      return bits / (Key{1} << random.below(63));  // every order of magnitude
    case 7:
      return bits % 8 == 0 ? bits % 1000 : 0;  // a bucket of equal keys among others
    default:  // close to each other only if differences wrap around
      return bits % 2 == 0 ? INT64_MIN + (bits >> 8 & 3) : INT64_MAX - (bits >> 8 & 3);
  }
}

double value(Random& random, unsigned kind) {
  const double uniform = std::ldexp(static_cast<double>(random.next() >> 11), -53);
  const double small = static_cast<double>(random.below(5)) - 2;
  switch (kind) {
    case 0:
      return uniform;
    case 1:
      return small;
    case 2:
      return small * 0.0;
    case 3:
      return small * 0x1p-1074;
    case 4:
      return std::ldexp(small * uniform, static_cast<int>(random.below(2070)) - 1070);
    case 5:
      return 1e15 + small / 8;
    case 6:
      return small / 10 + static_cast<double>(random.below(3));  // sums that nearly tie
    case 7:
      return -1 / (uniform + 1e-30);
    default:
      return 1 / (uniform * uniform + 1e-30);
  }
}

std::uint64_t check_searches() {
  Random random(1, 0);
  std::uint64_t digest = 0;
  for (const std::size_t n : {1, 2, 5, 33, 70, 1100, 40'000}) {
    for (unsigned kind = 0; kind < kKinds; ++kind) {
      const std::size_t d = 1 + random.below(5);
      std::vector<double> numbers(n * d);
      std::generate(numbers.begin(), numbers.end(), [&] { return value(random, kind); });
      for (const std::uint64_t part :
           {check_selection(numbers, d, 1 + random.below(n) / 8), check_selection(numbers, d, n),
            check_runs(numbers), check_levels(numbers, d, random.below(96)),
            check_knapsack(numbers, d), check_greedy_and_signs(numbers, d),
            check_pairs(numbers, d, random.below(12)), check_transport(numbers, d)}) {
        digest = digest * 31 + part;
      }
      check_payoff(numbers, d);
      check_program(numbers);
      check_atoms(numbers, kind);
      check_outcomes(numbers);
      check_laws(numbers, kind);
      check_rows(numbers, d);
      check_frontier(numbers, d);
      check_text(numbers, d, kind * static_cast<unsigned>(d + n));
      numbers[random.below(n * d)] = kind % 2 == 0 ? NAN : -HUGE_VAL;
      check_selection(numbers, d, 1);
      // The same numbers as a table with wide rows.
      if (n % 70 == 0) check_selection(numbers, 70, 1);
      if (n % 100 == 0) check_selection(numbers, 100, 1 + n / 1000);
    }
  }
  // Long enough for three threads.
  std::vector<double> table(std::size_t{3} * 66001);
  std::generate(table.begin(), table.end(), [&] { return value(random, 0); });
  check_selection(table, 3, 700);
  return digest;
}

std::uint64_t check_all() {
  Random random(0, 0);
  std::uint64_t digest = 0;
  const auto check = [&](std::size_t n, std::size_t d, unsigned kind, unsigned variant) {
    std::vector<Key> keys(n);
    for (std::size_t k = 0; k < n; ++k) keys[k] = key(random, kind, k);
    const std::size_t workers = n == kLong ? 3 : 1;
    check_sort(keys, workers);
    std::vector<double> matrix(n * d);
    std::generate(matrix.begin(), matrix.end(), [&] { return value(random, kind); });
    digest = digest * 31 + check_rearrangement(matrix, d, variant, workers);
  };
  for (const std::size_t n : sizes()) {
    for (unsigned kind = 0; kind < kKinds; ++kind) {
      const std::size_t d = 1 + random.below(4);
      check(n, d, kind, random.below(280));
    }
  }
  for (const unsigned kind : {0U, 3U, 5U, 6U}) check(kLong, 2, kind, 0);
  return digest * 31 + check_searches();
}

}  // namespace
}  // namespace riskbounds

int main() {
  try {
    const std::uint64_t digest = riskbounds::check_all();
    for (const auto* path : riskbounds::available_kernels()) std::cout << path->name << ' ';
    std::cout << "give the digest 0x" << std::hex << digest << '\n';
    if (digest == riskbounds::kDigest) return 0;
    std::cerr << "That is not the digest of the other platforms.\n";
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
  }
  return 1;
}
