#include "samples/frontier.hpp"

#include <algorithm>

namespace riskbounds {
namespace {

// Merges `frontier`, each with one more atom, with the picks from `old` to `last`. Returns the end
// of what it wrote. Which pick comes next, and whether it is kept, cannot be predicted.
Pick* merge_atom(const Frontier& frontier, const PricedAtoms& risk, std::uint32_t atom,
                 double most_price, const Pick* old, const Pick* last, Pick* out) {
  const auto keep = [&](const Pick& pick) {
    *out = pick;
    out += pick.price < most_price ? 1 : 0;
    most_price = pick.price < most_price ? pick.price : most_price;
  };
  const double value = risk.values[atom];
  const double price = risk.prices[atom];
  const auto is_dear = [&](const Pick& pick) { return !(pick.price + price < most_price); };
  const auto first = std::partition_point(frontier.begin(), frontier.end(), is_dear);
  for (auto parent = static_cast<std::uint32_t>(first - frontier.begin()); parent < frontier.size();
       ++parent) {
    const Pick pick{frontier[parent].sum + value, frontier[parent].price + price, atom, parent};
    for (;
         old != last && (old->sum > pick.sum || (old->sum == pick.sum && old->price <= pick.price));
         ++old) {
      keep(*old);
    }
    keep(pick);
  }
  std::for_each(old, last, keep);
  return out;
}

}  // namespace

Frontier extended(const Frontier& frontier, const PricedAtoms& risk, double most_price,
                  std::size_t& work, std::size_t most_work) {
  Frontier merged;
  Frontier next;
  std::size_t count = 0;
  for (std::uint32_t atom = 0; atom < risk.values.size() && work <= most_work; ++atom) {
    work += frontier.size() + count;
    next.resize(std::max(next.size(), frontier.size() + count));
    const Pick* const end = merge_atom(frontier, risk, atom, most_price, merged.data(),
                                       merged.data() + count, next.data());
    count = static_cast<std::size_t>(end - next.data());
    merged.swap(next);
  }
  merged.resize(count);
  return merged;
}

}  // namespace riskbounds
