#include "search/levels.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace riskbounds {
namespace {

// The widths that are scanned first, as odds: the width over the sum of the depths.
constexpr double kOdds[] = {0x1p-16, 0x1p-12, 0x1p-9, 0x1p-6, 0x1p-4, 0x1p-2, 1,
                            0x1p2,   0x1p4,   0x1p6,  0x1p9,  0x1p13, 0x1p20, 0x1p50};
// A thorough search puts this many rounds of geometric means between them.
constexpr int kThoroughHalvings = 2;
constexpr double kReadings = 32;
constexpr double kThoroughReadings = 256;
// A quick scan only has to tell which odds are nearest, so its readings stay this many cells apart.
constexpr double kScanStride = 2;
// The odds are then narrowed down to a factor of about 1 + kOddsPerStride * finest.
constexpr double kOddsPerStride = 0.25;
// Costs this close, relatively, differ only by rounding.
constexpr double kPlateau = 1e-11;
// Fewer risks than this, even if none outweighs the rest, may be too lumpy to even out.
constexpr std::size_t kManyRisks = 16;
// An allocation costs about as much for each risk as a pass over this many elements.
constexpr std::size_t kWorkPerRisk = 8192;

template <class One>
Cost each(One cost) {
  return [cost](std::size_t source, const Sketch::Place* places, std::size_t count, double* costs) {
    for (std::size_t k = 0; k < count; ++k) costs[k] = cost(source, places[k]);
  };
}

Intervals with_width(const Sketches& risks, double mass, double width, Care care,
                     const Allocation* near = nullptr) {
  const Cost mean = each([&](std::size_t source, Sketch::Place from) {
    const Sketch& sketch = risks.sketches[source];
    const Sketch::Place to = width > 0 ? sketch.at_depth(from.depth + width) : from;
    if (to.depth == from.depth) return sketch.value(from);
    return sketch.integral(from, to) / (to.depth - from.depth);
  });
  if (near != nullptr) return {reallocate(risks, mean, mass - width, care, near->depths), width};
  return {allocate(risks, mean, mass - width, care), width};
}

// Square roots, unlike exp, give the same bits everywhere.
std::vector<double> odds_to_scan(int halvings) {
  std::vector<double> odds(std::begin(kOdds), std::end(kOdds));
  for (; halvings > 0; --halvings) {
    for (auto at = odds.begin() + 1; at != odds.end(); at += 2) {
      at = odds.insert(at, std::sqrt(at[-1] * at[0]));
    }
  }
  return odds;
}

bool better(const Intervals& one, const Intervals& other) {
  return one.allocation.cost < other.allocation.cost;
}

// Whether many risks look able to even out to the sum of their means, which no bound could then
// undercut. They cannot if one, at either end, outweighs all the others at their other ends.
bool may_even_out(const Sketches& risks, double mass) {
  if (risks.sources.size() < kManyRisks) return false;
  double greatest_fall = 0;
  double tops = 0;
  double means = 0;
  double bottoms = 0;
  for (const std::size_t source : risks.sources) {
    const Sketch& sketch = risks.sketches[source];
    const Sketch::Place top = sketch.at_position(0);
    const Sketch::Place bottom = sketch.at_depth(mass);
    if (!(top.depth < bottom.depth)) return false;
    greatest_fall = std::max(greatest_fall, sketch.value(top) - sketch.value(bottom));
    tops += sketch.value(top);
    means += sketch.integral(top, bottom) / (bottom.depth - top.depth);
    bottoms += sketch.value(bottom);
  }
  return greatest_fall < std::min(tops - means, means - bottoms);
}

}  // namespace

Intervals with_width(const Sketches& risks, double mass, double width, double finest) {
  return with_width(risks, mass, width, Care{kReadings, finest});
}

Intervals find_intervals(const Context& context, const Sketches& risks, double mass,
                         double least_width, Widths widths, double finest) {
  const bool quick = widths == Widths::kQuick;
  const Care fine{quick ? kReadings : kThoroughReadings, finest};
  if (widths == Widths::kOnlyLeast) return with_width(risks, mass, least_width, fine);
  const double room = mass - risks.least_depth();
  const auto with_odds = [&](double odds, Care care, const Allocation* near = nullptr) {
    return with_width(risks, mass, std::max(room * odds / (1 + odds), least_width), care, near);
  };

  const std::vector<double> scanned = odds_to_scan(quick ? 0 : kThoroughHalvings);
  const auto at_either_end = [&](const Intervals& narrowest) {
    return std::min(narrowest, with_odds(scanned.back(), fine), better);
  };
  if (quick && may_even_out(risks, mass)) return at_either_end(with_odds(0, fine));

  const Care rough = quick ? Care{kReadings, kScanStride} : fine;
  std::vector<Intervals> scan(scanned.size() + 1);
  const std::size_t workers = context.workers_for(kWorkPerRisk * risks.sources.size());
  context.team.run(scan.size(), workers, [&](std::size_t k) {
    scan[k] = k == scanned.size() ? with_odds(0, fine) : with_odds(scanned[k], rough);
  });
  const auto at = static_cast<std::size_t>(std::min_element(scan.begin(), scan.end() - 1, better) -
                                           scan.begin());
  if (quick && at + 1 == scanned.size()) return at_either_end(scan.back());

  // Halve the bracket around the best odds, in their logarithm.
  double low = scanned[at > 0 ? at - 1 : at];
  double odds = scanned[at];
  double high = scanned[std::min(at + 1, scanned.size() - 1)];
  Intervals best = with_odds(odds, fine, quick ? &scan[at].allocation : nullptr);
  // Atoms make plateaus, on which a width gains nothing over the least.
  const double least_cost = scan.back().allocation.cost;
  if (quick && std::abs(best.allocation.cost - least_cost) <= kPlateau * std::abs(least_cost)) {
    return scan.back();
  }
  const auto tries = [&](double& near_end, double& far_end) {
    const double middle = std::sqrt(odds * near_end);
    Intervals found = with_odds(middle, fine, quick ? &best.allocation : nullptr);
    if (!better(found, best)) {
      near_end = middle;
      return;
    }
    best = std::move(found);
    far_end = std::exchange(odds, middle);
  };
  while (std::max(high / odds, odds / low) > 1 + kOddsPerStride * finest) {
    context.team.checkpoint();
    high / odds > odds / low ? tries(high, low) : tries(low, high);
  }
  return better(best, scan.back()) ? best : scan.back();
}

std::vector<Allocation> find_events(const Context& context, const Sketches& tops,
                                    const Sketches& bottoms, const std::vector<double>& masses,
                                    double finest) {
  std::vector<Allocation> found(masses.size());
  const std::size_t work = kWorkPerRisk / std::size(kOdds) * tops.sources.size() * masses.size();
  context.team.run(masses.size(), context.workers_for(work), [&](std::size_t k) {
    const Cost less_integrals = each([&](std::size_t source, Sketch::Place place) {
      const Sketch& bottom = bottoms.sketches[source];
      return bottom.integral_to(bottom.at_depth(masses[k] - place.depth)) -
             tops.sketches[source].integral_to(place);
    });
    found[k] = allocate(tops, less_integrals, masses[k], {kReadings, finest});
  });
  return found;
}

}  // namespace riskbounds
