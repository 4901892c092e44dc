#include "samples/measures.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <memory>

#include "samples/runs.hpp"

namespace riskbounds {
namespace {

// So many values guess where the top of many outcomes starts, with so many to spare.
constexpr std::size_t kPilots = 128, kSparePilots = 4;
// Terms are added plainly in runs of so many, whose sums are then added without drift.
constexpr std::size_t kRun = 32;

struct Outcome {
  double value, mass;
};

// Of some outcomes: their mass, and the sums of mass times value and of mass times size.
struct Moments {
  Sum mass, sum;
  double size = 0;
};

// Writes the outcomes above the cut to `above`, and returns their number. The others are added to
// `low`. Which are which cannot be predicted, so there is no branch.
template <class Read>
std::size_t split(const Read& outcome, std::size_t n, double cut, Outcome* above, Moments& high,
                  Moments& low) {
  std::size_t count = 0;
  high = {};
  for (std::size_t first = 0; first < n; first += kRun) {
    std::array<double, 2> masses{}, sums{}, sizes{};
    for (std::size_t k = first; k < std::min(first + kRun, n); ++k) {
      const Outcome own = above[count] = outcome(k);
      const int is_above = own.value > cut ? 1 : 0;
      const std::array<double, 2> parts{(1 - is_above) * own.mass, is_above * own.mass};
      for (std::size_t side = 0; side < 2; ++side) {
        masses[side] += parts[side];
        sums[side] += parts[side] * own.value;
        sizes[side] += parts[side] * std::abs(own.value);
      }
      count += static_cast<std::size_t>(is_above);
    }
    for (std::size_t side = 0; side < 2; ++side) {
      Moments& moments = side == 0 ? low : high;
      moments.mass.add(masses[side]);
      moments.sum.add(sums[side]);
      moments.size += sizes[side];
    }
  }
  return count;
}

// A value that the top `mass` very likely lies above or at, if the masses are about equal.
double guess_threshold(Outcomes outcomes, double mass) {
  const auto rank = static_cast<std::size_t>(2 * std::min(mass, 1.0) * kPilots) + kSparePilots;
  if (outcomes.n < 2 * kPilots || rank >= kPilots) return -HUGE_VAL;
  std::array<double, kPilots> pilots{};
  for (std::size_t k = 0; k < kPilots; ++k) {
    pilots[k] = outcomes.values[(2 * k + 1) * outcomes.n / (2 * kPilots)];
  }
  std::nth_element(pilots.begin(), pilots.begin() + rank, pilots.end(), std::greater<>());
  return pilots[rank];
}

// Writes the outcomes above the threshold, and then those at it as one. Returns their end.
Outcome* from_threshold(Outcomes outcomes, double threshold, Outcome* out) {
  Sum tied;
  for (std::size_t k = 0; k < outcomes.n; ++k) {
    if (outcomes.values[k] < threshold) continue;
    if (outcomes.values[k] > threshold) {
      *out++ = {outcomes.values[k], outcomes.masses[k]};
    } else {
      tied.add(outcomes.masses[k]);
    }
  }
  *out++ = {threshold, tied.value()};
  return out;
}

Sum with_masses(Sum sum, const Outcome* first, const Outcome* last) {
  std::for_each(first, last, [&](const Outcome& each) { sum.add(each.mass); });
  return sum;
}

// Moves the outcomes that pass to the front, and returns their end. It has no branch, and unlike
// the standard library's, gives the same order everywhere.
template <class Test>
Outcome* to_front(Outcome* first, const Outcome* last, Test passes) {
  for (Outcome* next = first; next != last; ++next) {
    const Outcome own = *next;
    *next = *first;
    *first = own;
    first += passes(own.value) ? 1 : 0;
  }
  return first;
}

}  // namespace

double shortfall(Outcomes outcomes, double mass) {
  std::size_t nans = 0;
  for (std::size_t k = 0; k < outcomes.n; ++k) nans += std::isnan(outcomes.values[k]) ? 1 : 0;
  if (nans > 0) return NAN;
  const std::unique_ptr<Outcome[]> top(new Outcome[outcomes.n + 1]);
  Outcome* first = top.get();
  Outcome* last = from_threshold(outcomes, guess_threshold(outcomes, mass), first);
  if (with_masses({}, first, last).value() < mass)
    last = from_threshold(outcomes, -HUGE_VAL, first);

  // The outcomes before `first` are wholly in the tail, and those from `last` on are not in it.
  Sum held;
  for (std::size_t turn = 1; first != last; ++turn) {
    constexpr std::size_t kScatter = 2654435761;
    const double quantile = first[turn * kScatter % static_cast<std::size_t>(last - first)].value;
    Outcome* const greater = to_front(first, last, [&](double value) { return value > quantile; });
    const Sum beyond = with_masses(held, first, greater);
    if (beyond.value() >= mass) {
      last = greater;
      continue;
    }
    first = to_front(greater, last, [&](double value) { return value == quantile; });
    held = with_masses(beyond, greater, first);
    if (held.value() >= mass) {
      *greater = {quantile, mass - beyond.value()};
      first = last = greater + 1;
      held = with_masses(beyond, greater, first);
    }
  }
  Sum mean;
  for (const Outcome* each = top.get(); each != first; ++each) {
    if (each->mass > 0) mean.add(each->mass / held.value() * each->value);
  }
  return mean.value();
}

// Each cut into low and high values gives a mean with the weights 1 - level and level. For a level
// above a half, the expectile is the greatest of those. Cutting at one such mean gives a greater
// one, which is Newton's method, until no value passes the cut.
double expectile(Outcomes outcomes, double level) {
  // A cut lies beyond the mean's rounding, since a heavy value just below it would stop the search.
  constexpr double kBeyond = 2 * kRun * std::numeric_limits<double>::epsilon();
  const double side = level < 0.5 ? -1 : 1;
  const double of_high = level < 0.5 ? 1 - level : level;
  const double of_low = level < 0.5 ? level : 1 - level;
  const std::unique_ptr<Outcome[]> above(new Outcome[outcomes.n + 1]);
  Moments low;
  Moments high;
  const auto given = [&](std::size_t k) {
    return Outcome{side * outcomes.values[k], outcomes.masses[k]};
  };
  const auto kept = [&](std::size_t k) { return above[k]; };
  std::size_t count = split(given, outcomes.n, -HUGE_VAL, above.get(), high, low);
  double greatest = -HUGE_VAL;
  for (std::size_t before = count + 1; count < before;) {
    const double weight = of_low * low.mass.value() + of_high * high.mass.value();
    const double mean = (of_low * low.sum.value() + of_high * high.sum.value()) / weight;
    if (!std::isfinite(mean)) return side * mean;
    greatest = std::max(greatest, mean);
    const double size = (of_low * low.size + of_high * high.size) / weight;
    before = count;
    count = split(kept, count, greatest + kBeyond * size, above.get(), high, low);
  }
  return side * greatest + 0.0;
}

}  // namespace riskbounds
