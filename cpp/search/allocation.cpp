#include "search/allocation.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>

namespace riskbounds {
namespace {

// Each later round reads this many times closer, out to the neighbours of the round before.
constexpr int kZoom = 4;
constexpr int kMostRepeats = 3;
// The shares of the budget at which the first round also tries to stop buying.
constexpr double kEarlyStops[] = {0, 1e-6, 1e-5, 1e-4, 4e-4, 0.0015, 0.005, 0.02, 0.06, 0.2, 0.5};
// Depths that fill the budget exactly may exceed it by rounding, when added in another order.
constexpr double kRounding = 1e-15;

// `slope` is that from the reading before.
struct Reading {
  double depth, cost, slope;
};

// A stretch of one risk's hull, which ends at the reading `end`.
struct Stretch {
  double slope;
  std::uint32_t risk, end;
};

// Steepest first; in a tie, those of the first run. Which run comes next cannot be predicted, so
// there is no branch.
void merge(const Stretch* first, const Stretch* middle, const Stretch* last, Stretch* out) {
  const Stretch* second = middle;
  while (first != middle && second != last) {
    const bool steeper = second->slope < first->slope;
    *out++ = *(steeper ? second : first);
    second += steeper ? 1 : 0;
    first += steeper ? 0 : 1;
  }
  std::copy(second, last, std::copy(first, middle, out));
}

class Search {
 public:
  Search(const Sketches& risks, const Cost& cost, double budget, double readings)
      : risks_(risks), cost_(cost), budget_(budget), d_(risks.sources.size()) {
    deepest_.reserve(risks.sketches.size());
    strides_.reserve(risks.sketches.size());
    const auto most = static_cast<std::size_t>(readings) + 1;
    readings_.reserve(most * risks.sketches.size());
    stretches_.reserve(most * d_);
    places_.reserve(most);
    const double spare = budget - risks.least_depth();
    for (const Sketch& sketch : risks.sketches) {
      deepest_.push_back(sketch.at_depth(sketch.first_depth() + spare));
      const double last = sketch.position(deepest_.back());
      // A power of two, so that readings fall on the edges, where the jumps are.
      double stride = 1;
      while (stride * readings < last) stride *= 2;
      strides_.push_back(stride);
    }
  }

  Allocation run(double finest) {
    read_hulls(true);
    for (const double share : kEarlyStops) buy(share, true);
    buy(1, false);
    buy(1, true);
    return refined(finest);
  }

  // The depths beyond the sketches' first are scaled to the budget.
  Allocation run_from(std::vector<double> depths, double finest) {
    const double least = risks_.least_depth();
    const double used = std::accumulate(depths.begin(), depths.end(), 0.0) - least;
    if (!(used > 0)) return run(finest);
    best_ = {0, std::move(depths)};
    for (std::size_t risk = 0; risk < d_; ++risk) {
      const double first = sketch_of(risk).first_depth();
      double& depth = best_.depths[risk];
      depth = first + (depth - first) * ((budget_ - least) / used);
      const Sketch::Place place = sketch_of(risk).at_depth(depth);
      double cost = 0;
      cost_(risks_.sources[risk], &place, 1, &cost);
      best_.cost += cost;
    }
    return refined(finest);
  }

 private:
  Allocation refined(double finest) {
    while (*std::max_element(strides_.begin(), strides_.end()) > finest) {
      for (double& stride : strides_) stride /= kZoom;
      // The optimum may lie beyond the readings, so a round that reaches their end is repeated.
      for (int repeat = 0; repeat < kMostRepeats; ++repeat) {
        before_ = best_.depths;
        read_hulls(false);
        buy(1, false);
        buy(1, true);
        if (!moved_far(before_)) break;
      }
    }
    return best_;
  }

  [[nodiscard]] const Sketch& sketch_of(std::size_t risk) const {
    return risks_.sketches[risks_.sources[risk]];
  }

  [[nodiscard]] double position_of(std::size_t risk, double depth) const {
    return sketch_of(risk).position(sketch_of(risk).at_depth(depth));
  }

  // Adds the lower convex hull of the costs at `places_`, as far as it falls.
  void add_hull(std::size_t source) {
    costs_.resize(places_.size());
    cost_(source, places_.data(), places_.size(), costs_.data());
    const std::size_t first = readings_.size();
    readings_.push_back({places_[0].depth, costs_[0], 0});
    for (std::size_t k = 1; k < places_.size(); ++k) {
      const double depth = places_[k].depth;
      const double cost = costs_[k];
      if (!(cost < readings_.back().cost && depth > readings_.back().depth)) continue;
      const auto slope_from = [&](const Reading& from) {
        return (cost - from.cost) / (depth - from.depth);
      };
      double slope = slope_from(readings_.back());
      while (readings_.size() >= first + 2 && readings_.back().slope >= slope) {
        readings_.pop_back();
        slope = slope_from(readings_.back());
      }
      readings_.push_back({depth, cost, slope});
    }
  }

  void read_hull(std::size_t risk, bool whole_range) {
    const std::size_t source = risks_.sources[risk];
    const Sketch& sketch = sketch_of(risk);
    const double stride = strides_[source];
    const double last = sketch.position(deepest_[source]);
    double from = 0;
    double to = last;
    if (!whole_range) {
      const double centre = std::round(position_of(risk, best_.depths[risk]) / stride);
      from = std::max(centre - kZoom, 0.0) * stride;
      to = (centre + kZoom) * stride;
    }
    places_.clear();
    for (int k = 0;; ++k) {
      const double position = from + k * stride;
      if (!(position <= to && position < last)) break;
      places_.push_back(sketch.at_position(position));
    }
    if (to >= last || places_.empty()) places_.push_back(deepest_[source]);
    add_hull(source);
  }

  [[nodiscard]] bool moved_far(const std::vector<double>& before) const {
    for (std::size_t risk = 0; risk < d_; ++risk) {
      const double move = position_of(risk, best_.depths[risk]) - position_of(risk, before[risk]);
      if (std::abs(move) > (kZoom - 1) * strides_[risks_.sources[risk]]) return true;
    }
    return false;
  }

  // Whether a risk is in the same state as the one before it, so that work can be shared.
  [[nodiscard]] bool repeats(std::size_t risk, const std::vector<double>& depths) const {
    return risk > 0 && risks_.sources[risk] == risks_.sources[risk - 1] &&
           (depths.empty() || depths[risk] == depths[risk - 1]);
  }

  void read_hulls(bool whole_range) {
    readings_.clear();
    stretches_.clear();
    starts_.resize(d_);
    runs_.assign(1, 0);
    tried_.clear();
    for (std::size_t risk = 0; risk < d_; ++risk) {
      if (repeats(risk, best_.depths)) {
        starts_[risk] = starts_[risk - 1];
      } else {
        starts_[risk] = readings_.size();
        read_hull(risk, whole_range);
      }
      for (std::size_t end = starts_[risk] + 1; end < readings_.size(); ++end) {
        stretches_.push_back({readings_[end].slope, static_cast<std::uint32_t>(risk),
                              static_cast<std::uint32_t>(end)});
      }
      runs_.push_back(stretches_.size());
    }
    // Each risk's stretches are in order already.
    merged_.resize(stretches_.size());
    for (std::size_t step = 1; step < d_; step *= 2, stretches_.swap(merged_)) {
      const auto run = [&](std::size_t risk) {
        return stretches_.data() + runs_[std::min(risk, d_)];
      };
      for (std::size_t risk = 0; risk < d_; risk += 2 * step) {
        merge(run(risk), run(risk + step), run(risk + 2 * step), merged_.data() + runs_[risk]);
      }
    }
  }

  // Buys stretches with a share of the budget. At one that is too long it stops, or with `skip`
  // goes on to the other risks' stretches.
  void buy(double share, bool skip) {
    held_ = starts_;
    double left = budget_;
    for (const std::size_t reading : held_) left -= readings_[reading].depth;
    if (left < -kRounding * budget_) return;
    const double reserve = (1 - share) * left - kRounding * budget_;
    for (const Stretch& stretch : stretches_) {
      if (held_[stretch.risk] + 1 != stretch.end) continue;
      const double length = readings_[stretch.end].depth - readings_[stretch.end - 1].depth;
      if (left - length >= reserve) {
        left -= length;
        held_[stretch.risk] = stretch.end;
      } else if (!skip) {
        break;
      }
    }
    if (held_ == tried_) return;
    tried_ = held_;
    give_away(std::max(left, 0.0));
  }

  // Gives the rest of the budget to one risk, and keeps the result if it is the best so far.
  void give_away(double left) {
    std::size_t taker = 0;
    double gain = -1;
    double takers_cost = readings_[held_[0]].cost;
    for (std::size_t risk = 0; risk < d_; ++risk) {
      if (risk > 0 && held_[risk] == held_[risk - 1]) continue;
      const Reading held = readings_[held_[risk]];
      const Sketch::Place place = sketch_of(risk).at_depth(held.depth + left);
      double cost = 0;
      cost_(risks_.sources[risk], &place, 1, &cost);
      if (held.cost - cost > gain) {
        taker = risk;
        gain = held.cost - cost;
        takers_cost = cost;
      }
    }
    double total = 0;
    for (std::size_t risk = 0; risk < d_; ++risk) {
      total += risk == taker ? takers_cost : readings_[held_[risk]].cost;
    }
    if (!best_.depths.empty() && !(total < best_.cost)) return;
    best_.cost = total;
    best_.depths.resize(d_);
    for (std::size_t risk = 0; risk < d_; ++risk) best_.depths[risk] = readings_[held_[risk]].depth;
    best_.depths[taker] += left;
  }

  const Sketches& risks_;
  const Cost& cost_;
  double budget_;
  std::size_t d_;
  // For each sketch: the most that one risk can take, and the cells between readings.
  std::vector<Sketch::Place> deepest_;
  std::vector<double> strides_;
  std::vector<Reading> readings_;
  std::vector<Stretch> stretches_, merged_;
  // For each risk: its first reading and stretch, the reading that it has bought its way to, and
  // the one that it did the time before.
  std::vector<std::size_t> starts_, runs_, held_, tried_;
  std::vector<Sketch::Place> places_;
  std::vector<double> costs_, before_;
  Allocation best_{std::numeric_limits<double>::infinity(), {}};
};

}  // namespace

double Sketches::least_depth() const {
  double total = 0;
  for (const std::size_t source : sources) total += sketches[source].first_depth();
  return total;
}

Allocation allocate(const Sketches& risks, const Cost& cost, double budget, Care care) {
  return Search(risks, cost, std::max(budget, risks.least_depth()), care.readings).run(care.finest);
}

Allocation reallocate(const Sketches& risks, const Cost& cost, double budget, Care care,
                      std::vector<double> depths) {
  return Search(risks, cost, std::max(budget, risks.least_depth()), care.readings)
      .run_from(std::move(depths), care.finest);
}

}  // namespace riskbounds
