// The caps as penalties, by the augmented Lagrangian method.
//
// Masses are counted in rows of the tail. A pair of events with `excess` rows too many costs
// max(0, multiplier + weight * excess) for each further row. One risk at a time is in `focus`: the
// others stand still, so what its band costs in a row is a sum of table entries over those others.
#pragma once

#include <array>
#include <cstdint>

#include "pairs/caps.hpp"

namespace riskbounds {

constexpr std::size_t kLanes = 8, kMostLevels = 2 * kLanes;
// A figure for each of kLanes thresholds of one risk.
using Lanes = std::array<float, kLanes>;
using Band = std::uint8_t;

struct Terms {
  float stiffness = 1;    // the factor on the weights
  float multipliers = 1;  // the factor on the multipliers, for the tail
  bool hard = false;      // whether no row may break a cap
  float urgency = 0;      // to mend a cap earns this many times its weight
  bool aloof =
      false;  // whether the body ignores the tail, and keeps as far from every cap as it can
  double margin = 0;  // the body counts as taking this share more of each cap
};

class Prices {
 public:
  // `steps` has, for each event, about what a row gains by it.
  Prices(const Caps& caps, double row_mass, const std::vector<double>& steps);

  [[nodiscard]] std::size_t blocks() const { return blocks_; }

  void set_terms(const Terms& terms) { terms_ = terms; }
  void focus(std::size_t i);
  // Hands the focused risk's counts on to the other risks.
  void share();
  void update_multipliers(float rate);

  // For each threshold: what it costs that the focused risk passes it in this row, and what it
  // saves that it no longer does.
  void of_row(const Band* row, Lanes* cost, Lanes* saving) const;
  // The cost of moving the bands from `low` to `high` of the focused risk from one row to another.
  [[nodiscard]] float of_swap(const Band* from, const Band* to, Band low, Band high) const;
  // The focused risk changes its band in this row.
  void move(const Band* row, Band from, Band to);
  void swap(const Band* from, const Band* to, Band low, Band high);

  // What the body pays for each of the focused risk's events together with each other event.
  void of_body(std::vector<Lanes>& prices) const;
  // The same layout, with the rows that the body takes.
  void set_body(const std::vector<Lanes>& rows);

  [[nodiscard]] bool focus_obeys() const;
  [[nodiscard]] bool obeyed() const;

  // All that the focused risk's moves change.
  struct Snapshot {
    std::vector<Lanes> counts, rooms, loads;
  };
  void save(Snapshot& to) const;
  void restore(const Snapshot& from);

 private:
  // Tables have an entry for each risk, each event of any risk, and each block of the first.
  [[nodiscard]] std::size_t at(std::size_t i, std::size_t event) const {
    return (i * caps_.events() + event) * blocks_;
  }
  void count(std::size_t j, Band first, Band last, Band low, Band high, float rows);
  void accumulate(std::size_t j);
  [[nodiscard]] bool obeys(std::size_t first, std::size_t last) const;

  const Caps& caps_;
  double row_mass_;
  std::size_t blocks_, i_ = 0;
  // `rooms` are the whole rows that the caps leave to the tail. `loads` are the body's prices
  // when it is `aloof`.
  std::vector<Lanes> counts_, rooms_, loads_, multipliers_, weights_;
  // For each other risk and each of its bands.
  std::vector<Lanes> costs_, savings_;
  Terms terms_;
};

}  // namespace riskbounds
