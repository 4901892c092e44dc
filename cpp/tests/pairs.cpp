#include <algorithm>
#include <cmath>
#include <numeric>

#include "pairs/squares.hpp"
#include "pairs/tail.hpp"
#include "searches.hpp"

namespace riskbounds {
namespace {

// Each risk has so many equally likely values, and the tail has so many of them.
constexpr std::size_t kValues = 32, kRows = 4;
constexpr double kAtom = 1.0 / kValues, kTolerance = 1e-9;

// The number of values above each threshold falls from 16, to none if there are many levels.
Caps caps_of(std::size_t d, std::size_t levels, double times) {
  Caps caps{d, levels, {}, {}};
  for (std::size_t a = 0; a < caps.events(); ++a) {
    caps.depths.push_back(kAtom * static_cast<double>(std::size_t{16} >> (a % levels)));
  }
  for (const double p : caps.depths) {
    for (const double q : caps.depths) caps.joint.push_back(std::min({times * p * q, p, q}));
  }
  return caps;
}

std::size_t atoms(double mass) { return static_cast<std::size_t>(mass / kAtom); }

// Counts every event and every pair of them afresh.
void check_masses(const Caps& caps, const Tail& tail) {
  const std::size_t classes = tail.shares.size() / caps.events();
  const auto joint = [&](std::size_t a, std::size_t b) {
    double mass = 0;
    for (std::size_t r = 0; r < kRows; ++r) {
      const auto in = [&](std::size_t e) {
        return tail.bands[e / caps.levels * kRows + r] > e % caps.levels;
      };
      mass += in(a) && in(b) ? kAtom : 0;
    }
    for (std::size_t k = 0; k < classes; ++k) {
      const double other = a == b ? 1 : tail.shares[b * classes + k];
      mass +=
          (1 - kRows * kAtom) / static_cast<double>(classes) * tail.shares[a * classes + k] * other;
    }
    return mass;
  };
  for (std::size_t a = 0; a < caps.events(); ++a) {
    require(std::abs(joint(a, a) - caps.depths[a]) <= kTolerance, "a marginal is wrong");
    for (std::size_t b = 0; b < a / caps.levels * caps.levels; ++b) {
      require(joint(a, b) <= caps.joint[a * caps.events() + b] + kTolerance, "a cap is broken");
    }
  }
}

}  // namespace

std::uint64_t check_pairs(const std::vector<double>& numbers, std::size_t d, unsigned variant) {
  const Caps caps = caps_of(d, variant % 2 == 0 ? 3 : 10, 1 + variant / 4 % 3);
  TailProblem problem{kRows, 8, 12, kAtom, variant / 2 % 2 == 0, {}};
  BandTops tops{2 * kRows, {}, {}};
  double size = 0;
  for (std::size_t i = 0; i < d; ++i) {
    std::vector<double> values(kValues);
    for (std::size_t k = 0; k < kValues; ++k) {
      values[k] = std::clamp(numbers[(i * kValues + k) % numbers.size()], -1e100, 1e100);
    }
    std::sort(values.rbegin(), values.rend());
    size += std::max(std::abs(values.front()), std::abs(values.back()));
    for (std::size_t band = 0; band < caps.bands(); ++band) {
      const std::size_t first = atoms(caps.top(i, band));
      const std::size_t count = std::min(atoms(caps.bottom(i, band)) - first, kRows);
      problem.cells.emplace_back(&values[first], &values[first + count]);
      for (std::size_t knot = 0; knot < tops.knots; ++knot) {
        tops.depths.push_back(kAtom * static_cast<double>(first + std::min((knot + 1) / 2, count)));
        tops.values.push_back(
            values[first + std::min(knot / 2, std::max<std::size_t>(count, 1) - 1)]);
      }
    }
  }
  Team team;
  const Deadline never(HUGE_VAL);
  const std::optional<Tail> tail = find_tail(team, caps, problem, variant, never);
  const Squares squares =
      find_squares(team, caps, tops, kRows * kAtom, problem.least_sum, 60, never);
  if (!tail) return 0;
  check_masses(caps, *tail);
  // The squares are added up in single precision.
  require(tail->value <= squares.value + 1e-3 * size + 1e-90, "the inner end passes the outer one");
  return std::accumulate(
      tail->bands.begin(), tail->bands.end(), bit_cast<std::uint64_t>(squares.value + 0.0),
      [](std::uint64_t digest, std::uint32_t band) { return digest * 31 + band; });
}

}  // namespace riskbounds
