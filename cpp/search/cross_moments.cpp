#include "search/cross_moments.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

namespace riskbounds {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

double minorant(double y, double centre) {
  const double least = std::min(y, centre);
  return least * (2 * centre - least);
}

// A value y that joins the partial sum s adds 2 s y to the cross moments, so s is all that matters
// of the risks before it. One pass from the last risk and one from the first meet in each cell.
class Patterns {
 public:
  Patterns(const Context& context, const PricedCells& cells, double step,
           const std::vector<double>& rewards, double weight)
      : cells_(cells),
        d_(cells.firsts.size() - 1),
        n_(rewards.size()),
        to_go_((d_ + 1) * n_, kInfinity),
        so_far_((d_ + 1) * n_, kInfinity) {
    for (const double mean : cells.means) {
      const double steps = std::nearbyint(mean / step);
      steps_.push_back(steps < static_cast<double>(n_ - 1)
                           ? static_cast<std::size_t>(std::max(steps, 0.0))
                           : n_ - 1);
      slopes_.push_back(2 * weight * step * mean);
    }
    std::transform(rewards.begin(), rewards.end(), &to_go_[d_ * n_], std::negate<>());
    std::vector<double> own(n_);
    for (std::size_t j = d_; j-- > 0;) {
      context.team.checkpoint();
      for (std::size_t cell = first(j); cell < first(j + 1); ++cell) {
        fill_ahead(j, cell, own.data());
        context.kernels.lower_to(&to_go_[j * n_], own.data(), n_, 0);
      }
    }
    so_far_[0] = 0;
    for (std::size_t j = 0; j < d_; ++j) {
      context.team.checkpoint();
      for (std::size_t cell = first(j); cell < first(j + 1); ++cell) {
        fill_ahead(j, cell, own.data());
        context.kernels.add_multiple(own.data(), &so_far_[j * n_], n_, 1);
        starts_.push_back(
            static_cast<std::size_t>(std::min_element(own.begin(), own.end()) - own.begin()));
        const std::size_t count = n_ - steps_[cell];
        for (std::size_t s = 0; s < count; ++s) own[s] = so_far_[j * n_ + s] + cost(cell, s);
        context.kernels.lower_to(&so_far_[(j + 1) * n_ + steps_[cell]], own.data(), count, 0);
      }
    }
  }

  void write(std::int64_t* pattern) const {
    for (std::size_t j = 0; j < d_; ++j) {
      for (std::size_t cell = first(j); cell < first(j + 1); ++cell, pattern += d_) {
        pattern[j] = static_cast<std::int64_t>(cell - first(j));
        std::size_t sum = after(starts_[cell], cell);
        for (std::size_t later = j + 1; later < d_; ++later) {
          const std::size_t best = cheapest(later, [&](std::size_t own) {
            return to_go_[(later + 1) * n_ + after(sum, own)] + cost(own, sum);
          });
          pattern[later] = static_cast<std::int64_t>(best - first(later));
          sum = after(sum, best);
        }
        sum = starts_[cell];
        for (std::size_t earlier = j; earlier-- > 0;) {
          const std::size_t best = cheapest(earlier, [&](std::size_t own) {
            if (steps_[own] > sum) return kInfinity;
            return so_far_[earlier * n_ + sum - steps_[own]] + cost(own, sum - steps_[own]);
          });
          pattern[earlier] = static_cast<std::int64_t>(best - first(earlier));
          sum -= std::min(steps_[best], sum);
        }
      }
    }
  }

 private:
  [[nodiscard]] std::size_t first(std::size_t risk) const { return cells_.firsts[risk]; }
  [[nodiscard]] std::size_t after(std::size_t sum, std::size_t cell) const {
    return std::min(sum + steps_[cell], n_ - 1);
  }
  [[nodiscard]] double cost(std::size_t cell, std::size_t sum) const {
    return slopes_[cell] * static_cast<std::int32_t>(sum) - cells_.prices[cell];
  }

  // The least cost from this cell on, by the sum before it.
  void fill_ahead(std::size_t risk, std::size_t cell, double* out) const {
    const double* const later = &to_go_[(risk + 1) * n_];
    const std::size_t within = n_ - steps_[cell];
    std::fill(std::copy_n(later + steps_[cell], within, out), out + n_, later[n_ - 1]);
    const double slope = slopes_[cell];
    const double price = cells_.prices[cell];
    for (std::int32_t s = 0; s < static_cast<std::int32_t>(n_); ++s) out[s] += slope * s - price;
  }

  template <class Cost>
  [[nodiscard]] std::size_t cheapest(std::size_t risk, const Cost& cost_of) const {
    std::size_t best = first(risk);
    double least = kInfinity;
    for (std::size_t cell = best; cell < first(risk + 1); ++cell) {
      const double own = cost_of(cell);
      best = own < least ? cell : best;
      least = std::min(least, own);
    }
    return best;
  }

  const PricedCells& cells_;
  std::size_t d_, n_;
  // Before each risk and after the last, by the sum there: the least cost from there on, and up to
  // there.
  std::vector<double> to_go_, so_far_;
  // For each cell: its mean in steps, the cost of a step of sum before it, and the best such sum.
  std::vector<std::size_t> steps_, starts_;
  std::vector<double> slopes_;
};

}  // namespace

// Each law puts into the event the atoms that cost least there, beside what they cost outside.
std::array<double, 4> needed_moments(AtomTable atoms, Event event, std::array<double, 3> point) {
  const double a = point[0];
  const double b = point[1];
  const double k = point[2];
  const double side = event.upwards ? 1 : -1;
  double needs = -event.m * a * a - (1 - event.m) * b * b;
  double by_a = -event.m * a;
  double by_b = -(1 - event.m) * b;
  double lack = side * event.m * event.t;
  const auto counted = [&](double y) {
    return side * (event.quantile && event.upwards ? std::min(y, event.t) : y);
  };
  std::vector<std::pair<double, std::size_t>> order;
  for (std::size_t law = 0; law < atoms.laws; ++law) {
    order.clear();
    for (std::size_t at = law * atoms.size; at < (law + 1) * atoms.size; ++at) {
      const double y = atoms.values[at];
      const double cost = minorant(y, a) - minorant(y, b) - k * counted(y);
      const bool barred = std::isnan(cost) || (event.quantile && !event.upwards && y > event.t);
      if (atoms.masses[at] > 0) order.emplace_back(barred ? kInfinity : cost, at);
    }
    std::sort(order.begin(), order.end());
    double left = event.m;
    for (const auto& [cost, at] : order) {
      const double y = atoms.values[at];
      const double taken = std::min(left, atoms.masses[at]);
      const double inside = atoms.counts[law] * taken;
      const double outside = atoms.counts[law] * (atoms.masses[at] - taken);
      left -= taken;
      needs += inside * minorant(y, a) + outside * minorant(y, b);
      by_a += inside * std::min(y, a);
      by_b += outside * std::min(y, b);
      lack -= inside * counted(y);
    }
  }
  return {needs + k * lack, 2 * by_a, 2 * by_b, lack};
}

void best_patterns(const Context& context, const PricedCells& cells, double step,
                   const std::vector<double>& rewards, double weight, std::int64_t* patterns) {
  Patterns(context, cells, step, rewards, weight).write(patterns);
}

}  // namespace riskbounds
