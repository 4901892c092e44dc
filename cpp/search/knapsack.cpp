#include "search/knapsack.hpp"

#include <algorithm>

namespace riskbounds {
namespace {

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
    for (std::size_t j = 1; j < d_ && within_work(); ++j) {
      before_[j] = extended(before_[j - 1], risks_[j - 1], most_price_, cells_.work, most_work_);
      after_[d_ - 1 - j] =
          extended(after_[d_ - j], risks_[d_ - j], most_price_, cells_.work, most_work_);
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
  double target_, most_price_;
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
