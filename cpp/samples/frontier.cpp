#include "samples/frontier.hpp"

#include <algorithm>

namespace riskbounds {
namespace {

// Merges `frontier`, each with one more atom, into `merged`.
void merge_atom(const Frontier& frontier, const PricedAtoms& risk, std::uint32_t atom,
                double most_price, const Frontier& merged, Frontier& out) {
  out.clear();
  const auto keep = [&](const Pick& pick) {
    if (pick.price < (out.empty() ? most_price : out.back().price)) out.push_back(pick);
  };
  auto old = merged.begin();
  for (std::uint32_t parent = 0; parent < frontier.size(); ++parent) {
    const Pick pick{frontier[parent].sum + risk.values[atom],
                    frontier[parent].price + risk.prices[atom], atom, parent};
    for (; old != merged.end() &&
           (old->sum > pick.sum || (old->sum == pick.sum && old->price <= pick.price));
         ++old) {
      keep(*old);
    }
    keep(pick);
  }
  std::for_each(old, merged.end(), keep);
}

}  // namespace

Frontier extended(const Frontier& frontier, const PricedAtoms& risk, double most_price,
                  std::size_t& work, std::size_t most_work) {
  Frontier merged;
  Frontier next;
  for (std::uint32_t atom = 0; atom < risk.values.size() && work <= most_work; ++atom) {
    work += frontier.size() + merged.size();
    merge_atom(frontier, risk, atom, most_price, merged, next);
    merged.swap(next);
  }
  return merged;
}

}  // namespace riskbounds
