// The free choices of the outer end under caps on pairs, whose theorem is in
// pairs/trusted/squares.py.
//
// With step functions g_ki, centres c_k, depths b_i and the width w = m - sum of b_i, it minimises
//
//   sum over i of (the mean of the top w of X_i + sum over k of (g_ki^2 - 2 c_k g_ki), below b_i)
//   + sum over k of (c_k^2 + sum over the steps of two risks of their product * min(cap / w, 1))
//
// by L-BFGS. Steps and depths are squares of free variables, which keeps them positive.
#pragma once

#include <cstdint>

#include "pairs/caps.hpp"
#include "parallel/context.hpp"

namespace riskbounds {

constexpr std::size_t kSquares = 8;

// Each risk's quantile function on the top of each of its bands, as a broken line through `knots`
// points. Both tables have a row for each risk and band; the values fall and the depths rise.
struct BandTops {
  std::size_t knots = 0;
  std::vector<double> depths, values;
};

struct Squares {
  std::vector<double> steps;  // for each event, its step in each of the kSquares
  std::vector<double> centres, depths;
  std::vector<double> floors;  // for each risk, the least of the values that its mean is over
  double value = 0;
};

// Without `trim`, the depths are 0, as an ES needs.
Squares find_squares(Team& team, const Caps& caps, const BandTops& tops, double mass, bool trim,
                     std::size_t evaluations, const Deadline& deadline);

}  // namespace riskbounds
