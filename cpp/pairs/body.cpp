#include "pairs/body.hpp"

#include <algorithm>
#include <numeric>

namespace riskbounds {
namespace {

// A share of less than this part of its event's mean would cost a whole row of a cap for nothing.
constexpr double kNegligible = 0.02;
// What a risk's moves in the tail leave over is spread at least this thinly.
constexpr double kLeastStep = 0.01;
// Classes that are alike must come to differ.
constexpr float kJitter = 1e-3F / 1024;

}  // namespace

Body::Body(const Caps& caps, std::size_t classes, double rows)
    : caps_(caps),
      classes_(classes),
      rows_(rows),
      shares_(caps.events() * classes),
      rounded_(shares_.size()),
      costs_(caps.levels * classes),
      order_(classes) {}

void Body::spread(std::size_t i, const std::vector<double>& chances) {
  for (std::size_t u = 0; u < caps_.levels; ++u) {
    std::fill_n(&shares_[(i * caps_.levels + u) * classes_], classes_, chances[u]);
  }
  round(i);
}

void Body::round(std::size_t i) {
  for (std::size_t a = i * caps_.levels; a < (i + 1) * caps_.levels; ++a) {
    for (std::size_t k = 0; k < classes_; ++k) {
      rounded_[k * caps_.events() + a] = static_cast<float>(shares_[a * classes_ + k]);
    }
  }
}

std::vector<double> Body::of_risk(std::size_t i) const {
  const double* first = &shares_[i * caps_.levels * classes_];
  return {first, first + caps_.levels * classes_};
}

void Body::set_risk(std::size_t i, const std::vector<double>& shares) {
  std::copy(shares.begin(), shares.end(), &shares_[i * caps_.levels * classes_]);
  round(i);
}

void Body::price_classes(const std::vector<double>& chances, const Prices& prices, Random& random) {
  const std::size_t events = caps_.events(), blocks = prices.blocks();
  prices.of_body(table_);
  std::vector<std::uint32_t> priced;
  for (std::size_t block = 0; block < blocks; ++block) {
    priced.clear();
    for (std::uint32_t b = 0; b < events; ++b) {
      if (table_[b * blocks + block] != Lanes{}) priced.push_back(b);
    }
    for (std::size_t k = 0; k < classes_; ++k) {
      Lanes cost{};
      for (const std::uint32_t b : priced) {
        const float share = rounded_[k * events + b];
        for (std::size_t u = 0; u < kLanes; ++u) cost[u] += share * table_[b * blocks + block][u];
      }
      for (std::size_t u = block * kLanes; u < std::min(caps_.levels, (block + 1) * kLanes); ++u) {
        costs_[u * classes_ + k] = cost[u % kLanes];
      }
    }
  }
  // An event can only be where those below it are, so these bear its cost too.
  for (std::size_t u = caps_.levels; u-- > 0;) {
    const bool onward = u + 1 < caps_.levels && chances[u] > 0;
    const auto share = static_cast<float>(onward ? chances[u + 1] / chances[u] : 0);
    for (std::size_t k = u * classes_; k < (u + 1) * classes_; ++k) {
      if (onward) costs_[k] += share * costs_[k + classes_];
      costs_[k] *= 1 + kJitter * static_cast<float>(random.below(1024));
    }
  }
}

// Hands out what is `missing` to the cheapest classes: first up to the share `step` of their
// limits, and then up to the whole. A surplus is taken from the dearest.
void Body::fill(double* shares, const double* most, double missing, double step) {
  for (const double part : {step, 1.0}) {
    for (std::size_t place = 0; place < classes_ && missing > 0; ++place) {
      const std::size_t k = order_[place];
      const double limit = most != nullptr ? most[k] : 1.0;
      const double added = std::min({missing, part * limit, limit - shares[k]});
      shares[k] = std::min(shares[k] + added, limit);
      missing -= added;
    }
  }
  for (std::size_t place = classes_; place-- > 0 && missing < 0;) {
    const double taken = std::min(-missing, shares[order_[place]]);
    shares[order_[place]] -= taken;
    missing += taken;
  }
}

void Body::refit(std::size_t i, const std::vector<double>& chances, double step,
                 const Prices& prices, Random& random) {
  price_classes(chances, prices, random);
  const double* most = nullptr;
  for (std::size_t u = 0; u < caps_.levels; ++u) {
    double* shares = &shares_[(i * caps_.levels + u) * classes_];
    const float* costs = &costs_[u * classes_];
    const bool priced = *std::max_element(costs, costs + classes_) > 0;
    // Where nothing has a price yet, a step would only make random pairs likelier.
    const double own = priced ? step : 0, negligible = own > 0 ? kNegligible * chances[u] : 0;
    double missing = 0;
    for (std::size_t k = 0; k < classes_; ++k) {
      shares[k] = std::min((1 - own) * shares[k], most != nullptr ? most[k] : 1.0);
      if (shares[k] < negligible) shares[k] = 0;
      missing += chances[u] - shares[k];
    }
    std::iota(order_.begin(), order_.end(), 0U);
    std::sort(order_.begin(), order_.end(), [costs](std::uint32_t a, std::uint32_t b) {
      return costs[a] != costs[b] ? costs[a] < costs[b] : a < b;
    });
    fill(shares, most, missing, std::max(step, kLeastStep));
    most = shares;
  }
  round(i);
}

void Body::count(std::size_t i, Prices& prices) {
  const std::size_t events = caps_.events(), blocks = prices.blocks();
  const auto rows = static_cast<float>(rows_ / static_cast<double>(classes_));
  table_.assign(events * blocks, Lanes{});
  for (std::size_t k = 0; k < classes_; ++k) {
    const float* shares = &rounded_[k * events];
    if (shares[i * caps_.levels] == 0) continue;
    for (std::size_t block = 0; block < blocks; ++block) {
      Lanes own{};
      for (std::size_t u = block * kLanes; u < std::min(caps_.levels, (block + 1) * kLanes); ++u) {
        own[u % kLanes] = rows * shares[i * caps_.levels + u];
      }
      for (std::size_t b = 0; b < events; ++b) {
        const float share = shares[b];
        for (std::size_t u = 0; u < kLanes; ++u) table_[b * blocks + block][u] += share * own[u];
      }
    }
  }
  prices.set_body(table_);
}

}  // namespace riskbounds
