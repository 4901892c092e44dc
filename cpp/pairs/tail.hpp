// A joint law that keeps caps on pairs, and whose sum is large on a tail of equally likely rows.
//
// In each row, each risk has a cell of one of its bands; the rows in a band share its top cells.
// The rest is a `Body`. Risk by risk, rows change or swap their bands where that gains more than
// the caps' `Prices`. The prices rise while a cap is broken. Then the caps become hard: the broken
// ones are mended, and the room that is left is filled. Caps near independence may leave no room
// for that. A second attempt then keeps the body as far from every cap as it can.
//
// The gain is in the mean of the rows' sums. To raise their least sum, each row has a target, and
// the gain is in the squared shortfalls: that is the augmented Lagrangian of "all sums >= t".
#pragma once

#include <cstdint>
#include <optional>

#include "pairs/caps.hpp"
#include "parallel/context.hpp"

namespace riskbounds {

struct TailProblem {
  std::size_t rows = 0, classes = 0, sweeps = 0;
  double row_mass = 0;
  bool least_sum = false;
  // For each risk and band, the values of its cells from the top: at most `rows` of them.
  std::vector<std::vector<double>> cells;
};

struct Tail {
  // For each risk and row: its band, and its cell's place in that band.
  std::vector<std::uint32_t> bands, places;
  // For each event, its probability in each class of the body.
  std::vector<double> shares;
  double value = 0;
};

// Nothing, if no arrangement was found that keeps every cap.
std::optional<Tail> find_tail(Team& team, const Caps& caps, const TailProblem& problem,
                              std::uint64_t seed, const Deadline& deadline);

}  // namespace riskbounds
