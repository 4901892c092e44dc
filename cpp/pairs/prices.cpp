#include "pairs/prices.hpp"

#include <algorithm>
#include <cmath>

namespace riskbounds {
namespace {

// Values are in units of the risks' mean step, so nothing is worth this much.
constexpr float kBarrier = 1e7F;
constexpr float kEndlessRoom = 1e9F;
// While caps are mended, the body shuns those with room for fewer rows than this too.
constexpr float kNear = 3;
constexpr int kSquarings = 4;
constexpr double kGreatestLoad = 2, kLeastCap = 1e-20;
// The body is added up in single precision, and a cap that is met exactly may be rounded down.
constexpr double kBodyMargin = 1 + 2e-5, kCapMargin = 1 + 1e-13;

}  // namespace

Prices::Prices(const Caps& caps, double row_mass, const std::vector<double>& steps)
    : caps_(caps), row_mass_(row_mass), blocks_((caps.levels + kLanes - 1) / kLanes) {
  const std::size_t size = at(caps.d, 0), events = caps.events();
  Lanes endless;
  endless.fill(kEndlessRoom);
  rooms_.assign(size, endless);
  for (auto* table : {&counts_, &loads_, &multipliers_, &weights_}) table->assign(size, Lanes{});
  costs_.assign(caps.d * caps.bands() * blocks_, Lanes{});
  savings_ = costs_;
  for (std::size_t a = 0; a < events; ++a) {
    const std::size_t u = a % caps.levels;
    for (std::size_t b = 0; b < events; ++b) {
      // A row matters less to a cap of many rows.
      const double rows = std::max(caps.joint[a * events + b] / row_mass, 1.0);
      weights_[at(a / caps.levels, b) + u / kLanes][u % kLanes] =
          static_cast<float>(std::sqrt(steps[a] * steps[b] / rows) / static_cast<double>(events));
    }
  }
}

void Prices::focus(std::size_t i) {
  i_ = i;
  for (std::size_t j = 0; j < caps_.d; ++j) accumulate(j);
}

void Prices::accumulate(std::size_t j) {
  const float stiffness = terms_.stiffness, share = terms_.multipliers;
  const float barrier = terms_.hard ? kBarrier : 0, urgency = terms_.urgency;
  for (std::size_t block = 0; block < blocks_; ++block) {
    Lanes cost{}, saving{};
    for (std::size_t v = 0; v < caps_.levels; ++v) {
      const std::size_t entry = at(i_, j * caps_.levels + v) + block;
      const Lanes counts = counts_[entry], rooms = rooms_[entry];
      const Lanes multipliers = multipliers_[entry], weights = weights_[entry];
      for (std::size_t u = 0; u < kLanes; ++u) {
        const float excess = counts[u] - rooms[u], weight = stiffness * weights[u];
        const float price = share * multipliers[u] + weight * excess;
        const float up = price + 0.5F * weight, down = price - 0.5F * weight;
        cost[u] += (up > 0 ? up : 0) + (excess >= 0 ? barrier : 0);
        saving[u] += (down > 0 ? down : 0) + (excess > 0 ? urgency : 0) * weights[u];
      }
      const std::size_t band = (j * caps_.bands() + v + 1) * blocks_ + block;
      costs_[band] = cost;
      savings_[band] = saving;
    }
  }
}

void Prices::share() {
  for (std::size_t b = 0; b < caps_.events(); ++b) {
    const std::size_t j = b / caps_.levels, v = b % caps_.levels;
    for (std::size_t u = 0; u < caps_.levels; ++u) {
      const std::size_t own = at(i_, b) + u / kLanes;
      const std::size_t other = at(j, i_ * caps_.levels + u) + v / kLanes;
      counts_[other][v % kLanes] = counts_[own][u % kLanes];
      rooms_[other][v % kLanes] = rooms_[own][u % kLanes];
      loads_[other][v % kLanes] = loads_[own][u % kLanes];
    }
  }
}

void Prices::update_multipliers(float rate) {
  for (std::size_t entry = 0; entry < counts_.size(); ++entry) {
    const Lanes counts = counts_[entry], rooms = rooms_[entry], weights = weights_[entry];
    for (std::size_t u = 0; u < kLanes; ++u) {
      // A multiplier rises no faster than it can fall again.
      const float excess = std::min(counts[u] - rooms[u], std::max(rooms[u], 1.0F));
      const float next = multipliers_[entry][u] + rate * weights[u] * excess;
      multipliers_[entry][u] = next > 0 ? next : 0;
    }
  }
}

void Prices::of_row(const Band* row, Lanes* cost, Lanes* saving) const {
  for (std::size_t block = 0; block < blocks_; ++block) {
    Lanes up{}, down{};
    const Lanes *costs = &costs_[block], *savings = &savings_[block];
    for (std::size_t j = 0, first = 0; j < caps_.d; ++j, first += caps_.bands()) {
      const std::size_t entry = (first + row[j]) * blocks_;
      for (std::size_t u = 0; u < kLanes; ++u) up[u] += costs[entry][u];
      for (std::size_t u = 0; u < kLanes; ++u) down[u] += savings[entry][u];
    }
    cost[block] = up;
    saving[block] = down;
  }
}

float Prices::of_swap(const Band* from, const Band* to, Band low, Band high) const {
  float total = 0;
  for (std::size_t block = low / kLanes; block * kLanes < high; ++block) {
    Lanes change{};
    for (std::size_t j = 0, first = 0; j < caps_.d; ++j, first += caps_.bands()) {
      const Lanes* table = (to[j] > from[j] ? costs_ : savings_).data() + block;
      const Lanes &after = table[(first + to[j]) * blocks_],
                  &before = table[(first + from[j]) * blocks_];
      for (std::size_t u = 0; u < kLanes; ++u) change[u] += after[u] - before[u];
    }
    for (std::size_t u = std::max<std::size_t>(low, block * kLanes);
         u < std::min<std::size_t>(high, (block + 1) * kLanes); ++u) {
      total += change[u % kLanes];
    }
  }
  return total;
}

void Prices::count(std::size_t j, Band first, Band last, Band low, Band high, float rows) {
  if (j == i_ || first == last) return;
  for (std::size_t v = first; v < last; ++v) {
    Lanes* counts = &counts_[at(i_, j * caps_.levels + v)];
    for (std::size_t u = low; u < high; ++u) counts[u / kLanes][u % kLanes] += rows;
  }
  accumulate(j);
}

void Prices::move(const Band* row, Band from, Band to) {
  for (std::size_t j = 0; j < caps_.d; ++j) {
    count(j, 0, row[j], std::min(from, to), std::max(from, to), to > from ? 1.0F : -1.0F);
  }
}

void Prices::swap(const Band* from, const Band* to, Band low, Band high) {
  for (std::size_t j = 0; j < caps_.d; ++j) {
    count(j, std::min(from[j], to[j]), std::max(from[j], to[j]), low, high,
          to[j] > from[j] ? 1.0F : -1.0F);
  }
}

void Prices::of_body(std::vector<Lanes>& prices) const {
  prices.assign(loads_.data() + at(i_, 0), loads_.data() + at(i_ + 1, 0));
  if (terms_.aloof) return;
  for (std::size_t k = 0, entry = at(i_, 0); k < prices.size(); ++k, ++entry) {
    for (std::size_t u = 0; u < kLanes; ++u) {
      const float excess = counts_[entry][u] - rooms_[entry][u], weight = weights_[entry][u];
      prices[k][u] = std::max(multipliers_[entry][u] + terms_.stiffness * weight * excess, 0.0F) +
                     terms_.urgency * weight * std::clamp(1 + excess / kNear, 0.0F, 1 + 1 / kNear);
    }
  }
}

void Prices::set_body(const std::vector<Lanes>& rows) {
  const std::size_t events = caps_.events(), levels = caps_.levels;
  for (std::size_t u = 0; u < levels; ++u) {
    const std::size_t a = i_ * levels + u;
    for (std::size_t b = 0; b < events; ++b) {
      const double cap = caps_.joint[a * events + b];
      // No event can meet another more often than it happens.
      if (b / levels == i_ || cap >= std::min(caps_.depths[a], caps_.depths[b])) continue;
      const double taken = rows[b * blocks_ + u / kLanes][u % kLanes];
      if (terms_.aloof) {  // the slope of a high power of the share that it takes
        double load = std::min(taken * row_mass_ / std::max(cap, kLeastCap), kGreatestLoad);
        for (int k = 0; k < kSquarings; ++k) load *= load;
        loads_[at(i_, b) + u / kLanes][u % kLanes] =
            static_cast<float>(load / std::max(cap, kLeastCap));
      }
      rooms_[at(i_, b) + u / kLanes][u % kLanes] = static_cast<float>(
          std::floor(kCapMargin * cap / row_mass_ - (kBodyMargin + terms_.margin) * taken));
    }
  }
}

bool Prices::obeys(std::size_t first, std::size_t last) const {
  for (std::size_t entry = at(first, 0); entry < at(last, 0); ++entry) {
    for (std::size_t u = 0; u < kLanes; ++u) {
      if (counts_[entry][u] > rooms_[entry][u]) return false;
    }
  }
  return true;
}

bool Prices::focus_obeys() const { return obeys(i_, i_ + 1); }
bool Prices::obeyed() const { return obeys(0, caps_.d); }

void Prices::save(Snapshot& to) const {
  to.counts.assign(counts_.data() + at(i_, 0), counts_.data() + at(i_ + 1, 0));
  to.loads.assign(loads_.data() + at(i_, 0), loads_.data() + at(i_ + 1, 0));
  to.rooms.assign(rooms_.data() + at(i_, 0), rooms_.data() + at(i_ + 1, 0));
}

void Prices::restore(const Snapshot& from) {
  std::copy(from.counts.begin(), from.counts.end(), &counts_[at(i_, 0)]);
  std::copy(from.loads.begin(), from.loads.end(), &loads_[at(i_, 0)]);
  std::copy(from.rooms.begin(), from.rooms.end(), &rooms_[at(i_, 0)]);
}

}  // namespace riskbounds
