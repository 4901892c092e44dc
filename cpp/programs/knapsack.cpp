#include "programs/knapsack.hpp"

#include <algorithm>
#include <cmath>

namespace riskbounds {
namespace {

// Sums within this share of the values' sizes may differ by the order of their terms.
constexpr double kRounding = 1e-12;
// The multiplier is sought within so many doublings, and then in so many halvings of the range.
constexpr int kDoublings = 30, kHalvings = 10;

// What some of the risks can add to a pick: the least and the greatest sum, and the greatest
// surplus, which is the multiplier times the sum, less the price.
struct Others {
  double least = 0, greatest = 0, surplus = 0;
};

// The atom with the greatest surplus.
std::size_t best_atom(const PricedAtoms& risk, double multiplier) {
  std::size_t best = 0;
  for (std::size_t k = 1; k < risk.values.size(); ++k) {
    const double gain = multiplier * (risk.values[k] - risk.values[best]);
    best = gain > risk.prices[k] - risk.prices[best] ? k : best;
  }
  return best;
}

Others joined(Others others, const PricedAtoms& risk, double multiplier) {
  const auto [least, greatest] = std::minmax_element(risk.values.begin(), risk.values.end());
  const std::size_t best = best_atom(risk, multiplier);
  return {others.least + *least, others.greatest + *greatest,
          others.surplus + (multiplier * risk.values[best] - risk.prices[best])};
}

// About the price of a unit of sum at which the best atoms just reach the target. Any would do.
double multiplier_for(const std::vector<PricedAtoms>& risks, double target, double unit) {
  const auto reaches = [&](double multiplier) {
    double sum = 0;
    for (const PricedAtoms& risk : risks) sum += risk.values[best_atom(risk, multiplier)];
    return sum >= target;
  };
  double low = 0;
  double high = unit;
  for (int k = 0; k < kDoublings && !reaches(high); ++k) low = (high *= 2) / 2;
  for (int k = 0; k < kHalvings; ++k) (reaches((low + high) / 2) ? high : low) = (low + high) / 2;
  return low;
}

class Knapsack {
 public:
  Knapsack(Team& team, const std::vector<PricedAtoms>& risks, double target, double most_price,
           std::size_t most_work)
      : team_(team),
        risks_(risks),
        target_(target),
        most_price_(most_price),
        most_work_(most_work),
        d_(risks.size()),
        before_(d_, {Pick{}}),
        after_(d_, {Pick{}}) {}

  std::optional<Cells> solve() {
    for (const PricedAtoms& risk : risks_) {
      const Others own = joined({}, risk, 0);
      size_ += std::abs(own.least) + std::abs(own.greatest);
    }
    multiplier_ = size_ > 0 ? multiplier_for(risks_, target_, most_price_ / size_) : 0;
    // The risks from each on, and those up to each.
    std::vector<Others> later(d_ + 1);
    std::vector<Others> earlier(d_ + 1);
    for (std::size_t j = 0; j < d_; ++j) {
      later[d_ - 1 - j] = joined(later[d_ - j], risks_[d_ - 1 - j], multiplier_);
      earlier[j + 1] = joined(earlier[j], risks_[j], multiplier_);
    }
    for (std::size_t j = 1; j < d_ && within_work(); ++j) {
      before_[j] = with_risk(before_[j - 1], j - 1, later[j]);
      after_[d_ - 1 - j] = with_risk(after_[d_ - j], d_ - j, earlier[d_ - j]);
    }
    for (std::size_t j = 0; j < d_ && within_work(); ++j) {
      for (std::uint32_t atom = 0; atom < risks_[j].values.size(); ++atom) add_cheapest(j, atom);
    }
    if (!within_work()) return std::nullopt;
    return std::move(cells_);
  }

 private:
  bool within_work() {
    team_.checkpoint();
    return cells_.work <= most_work_;
  }

  // It leaves out the picks that the others cannot bring to the target cheaply enough, and all but
  // the cheapest of those that need none of them.
  Frontier with_risk(const Frontier& frontier, std::size_t risk, Others others) {
    Frontier found = extended(frontier, risks_[risk], most_price_, cells_.work, most_work_);
    const double target = target_ - kRounding * size_;
    const auto is_enough = [&](const Pick& pick) {
      return pick.sum + others.least >= target_ + kRounding * size_;
    };
    const auto is_hopeless = [&](const Pick& pick) {
      return pick.sum + others.greatest < target ||
             pick.price + multiplier_ * (target - pick.sum) - others.surplus > most_price_;
    };
    const auto short_ones = std::partition_point(found.begin(), found.end(), is_enough);
    found.erase(found.begin(), short_ones - (short_ones == found.begin() ? 0 : 1));
    found.erase(std::remove_if(found.begin(), found.end(), is_hopeless), found.end());
    return found;
  }

  // As the pick before the risk grows poorer, the one after it must grow richer.
  void add_cheapest(std::size_t risk, std::uint32_t atom) {
    const Frontier& before = before_[risk];
    const Frontier& after = after_[risk];
    cells_.work += before.size() + after.size();
    const double needed = target_ - risks_[risk].values[atom];
    double least = most_price_ - risks_[risk].prices[atom];
    std::optional<std::pair<std::size_t, std::size_t>> cheapest;
    std::size_t enough = after.size();  // this many of `after` reach the target
    for (std::size_t k = 0; k < before.size(); ++k) {
      while (enough > 0 && before[k].sum + after[enough - 1].sum < needed) --enough;
      if (enough == 0) break;
      if (before[k].price + after[enough - 1].price < least) {
        least = before[k].price + after[enough - 1].price;
        cheapest = {k, enough - 1};
      }
    }
    if (cheapest) add_cell(risk, atom, cheapest->first, cheapest->second);
  }

  void add_cell(std::size_t risk, std::uint32_t atom, std::size_t before, std::size_t after) {
    cells_.atoms.resize(cells_.atoms.size() + d_);
    std::uint32_t* const cell = &cells_.atoms[cells_.atoms.size() - d_];
    cell[risk] = atom;
    for (std::size_t j = risk; j > 0; before = before_[j--][before].parent) {
      cell[j - 1] = before_[j][before].atom;
    }
    for (std::size_t j = risk; j + 1 < d_; after = after_[j++][after].parent) {
      cell[j + 1] = after_[j][after].atom;
    }
  }

  Team& team_;
  const std::vector<PricedAtoms>& risks_;
  double target_, most_price_, size_ = 0, multiplier_ = 0;
  std::size_t most_work_, d_;
  // The frontiers of the risks before each risk, and of those after it.
  std::vector<Frontier> before_, after_;
  Cells cells_;
};

}  // namespace

std::optional<Cells> cheapest_cells(Team& team, const std::vector<PricedAtoms>& risks,
                                    double target, double most_price, std::size_t most_work) {
  return Knapsack(team, risks, target, most_price, most_work).solve();
}

}  // namespace riskbounds
