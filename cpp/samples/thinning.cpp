#include "samples/thinning.hpp"

#include <algorithm>

#include "samples/runs.hpp"

namespace riskbounds {
namespace {

// Where the runs start, and where the last ends. The nearest cut gives a heavy atom one on each
// side.
std::vector<std::size_t> runs_of(Outcomes law, const std::vector<double>& odds) {
  std::vector<double> below(law.n + 1);
  std::vector<double> above(law.n + 1);
  for (std::size_t k = 0; k < law.n; ++k) {
    below[k + 1] = below[k] + law.masses[k];
    above[law.n - 1 - k] = above[law.n - k] + law.masses[law.n - 1 - k];
  }
  std::vector<std::size_t> firsts{0};
  std::size_t cut = 1;
  for (std::size_t k = 0; k < odds.size() && law.n > 1; ++k) {
    const auto ratio = [&](std::size_t at) { return below[at] / above[at] / odds[k]; };
    while (cut + 1 < law.n && below[cut] < odds[k] * above[cut]) ++cut;
    const std::size_t nearest = cut == 1 || ratio(cut - 1) * ratio(cut) < 1 ? cut : cut - 1;
    if (nearest > firsts.back()) firsts.push_back(nearest);
  }
  firsts.push_back(law.n);
  return firsts;
}

}  // namespace

Thinned thinned(Outcomes law, const std::vector<double>& odds, bool upwards) {
  const std::vector<std::size_t> firsts = runs_of(law, odds);
  Thinned found;
  double passed_on = 0;
  for (std::size_t run = 0; run + 1 < firsts.size(); ++run) {
    const double low = law.values[firsts[run]];
    const double high = law.values[std::min(firsts[run + 1], law.n - 1)];
    const auto total = [&](auto weight) {
      Sum sum;
      for (std::size_t k = firsts[run]; k < firsts[run + 1]; ++k) {
        sum.add(law.masses[k] * weight(law.values[k]));
      }
      return sum.value();
    };
    const auto one = [](double /*value*/) { return 1.0; };
    if (!upwards) {
      found.masses.push_back(total(one));
      found.values.push_back(total([](double value) { return value; }) / found.masses.back());
      continue;
    }
    const double width = high - low;
    const auto down = [&](double value) { return (high - value) / width; };
    found.values.push_back(low);
    found.masses.push_back(passed_on + (width > 0 ? total(down) : total(one)));
    passed_on = width > 0 ? total([&](double value) { return (value - low) / width; }) : 0;
  }
  if (upwards) {
    found.values.push_back(law.values[law.n - 1]);
    found.masses.push_back(passed_on);
  }
  return found;
}

}  // namespace riskbounds
