#include "transport/simplex.hpp"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <numeric>
#include <utility>

#include "rearrange/random.hpp"
#include "transport/tree.hpp"

namespace riskbounds {
namespace {

using Vector = std::vector<double>;

constexpr std::size_t kLanes = 8;
// A cell enters if it gains more than this share of its prices' sizes.
constexpr double kTolerance = 0x1p-47;
// Pivots for each node, at most. Only cycling, by rounding, would need so many.
constexpr std::size_t kMostPivots = 500;
// From so many rows on, and from half as many as the columns, one in so many gives first prices.
constexpr std::size_t kManyRows = 200, kSubsample = 8;
// After a sweep over all the rows, up to so many go over those that gained in one of the last two.
constexpr std::size_t kShortSweeps = 16;

// Some of the problem's rows, each with a mass.
struct Rows {
  std::vector<std::size_t> numbers;
  Vector masses;
};

template <int kSign>
class Solver {
 public:
  Solver(Team& team, const TransportProblem& problem)
      : team_(team), problem_(problem), n_(problem.n) {
    root_ = static_cast<Node>(std::max_element(problem.q, problem.q + n_) - problem.q);
  }

  Transport solve() {
    Rows all{std::vector<std::size_t>(problem_.m), {problem_.p, problem_.p + problem_.m}};
    std::iota(all.numbers.begin(), all.numbers.end(), std::size_t{0});
    for (free_ = problem_.m; free_ > 0 && forbids(free_ - 1);) --free_;
    return optimum(all);
  }

 private:
  [[nodiscard]] const double* losses(std::size_t row) const { return problem_.loss + row * n_; }
  [[nodiscard]] static double gain(double loss) { return kSign > 0 ? loss : -loss; }
  [[nodiscard]] bool forbids(std::size_t row) const {
    return std::any_of(losses(row), losses(row) + n_, [](double loss) { return std::isinf(loss); });
  }

  // The greatest gain less its price, in lanes that the compiler can keep in vectors.
  [[nodiscard]] double best_surplus(const double* loss, const double* prices) const {
    std::array<double, kLanes> lanes;
    lanes.fill(-HUGE_VAL);
    std::size_t j = 0;
    for (; j + kLanes <= n_; j += kLanes) {
      for (std::size_t k = 0; k < kLanes; ++k) {
        const double surplus = gain(loss[j + k]) - prices[j + k];
        lanes[k] = lanes[k] > surplus ? lanes[k] : surplus;
      }
    }
    double best = *std::max_element(lanes.begin(), lanes.end());
    for (; j < n_; ++j) best = std::max(best, gain(loss[j]) - prices[j]);
    return best;
  }

  [[nodiscard]] Node column_with(double surplus, const double* loss, const double* prices) const {
    Node j = 0;
    while (j + 1 < n_ && gain(loss[j]) - prices[j] != surplus) ++j;
    return j;
  }

  // One in so many of the rows, with the mass of all; and every row that forbids a cell.
  [[nodiscard]] Rows subsample(const Rows& rows, std::size_t free) const {
    Rows some;
    Random random(0, free);
    for (std::size_t first = 0; first < free; first += kSubsample) {
      const std::size_t count = std::min(kSubsample, free - first);
      some.numbers.push_back(rows.numbers[first + random.below(count)]);
      some.masses.push_back(std::accumulate(&rows.masses[first], &rows.masses[first] + count, 0.0));
    }
    for (std::size_t k = free; k < rows.numbers.size(); ++k) {
      some.numbers.push_back(rows.numbers[k]);
      some.masses.push_back(rows.masses[k]);
    }
    return some;
  }

  // A closed column has an infinite price. Most rows take the root, which needs no pass.
  [[nodiscard]] Node best_open(const double* loss, const Vector& prices, double at_most) const {
    Node j = root_;
    if (gain(loss[j]) - prices[j] != at_most) {
      j = column_with(best_surplus(loss, prices.data()), loss, prices.data());
    }
    while (prices[j] == HUGE_VAL) j = (j + 1) % n_;  // after an overflow
    return j;
  }

  // Row after row takes its best open columns. Each cell uses up its row or else its column, so
  // the cells form a tree. The rows that have most to lose choose first.
  [[nodiscard]] std::vector<Cell> greedy(const Rows& rows, Vector prices) const {
    const std::size_t m = rows.numbers.size();
    for (double& price : prices) price = std::isfinite(price) ? price : 0;
    std::vector<std::pair<double, Node>> order(m);
    Vector surpluses(m);
    for (Node k = 0; k < m; ++k) {
      const double* loss = losses(rows.numbers[k]);
      surpluses[k] = best_surplus(loss, prices.data());
      const double regret = surpluses[k] - (gain(loss[root_]) - prices[root_]);
      order[k] = {rows.numbers[k] < free_ ? std::fmin(regret, DBL_MAX) : HUGE_VAL, k};
    }
    std::sort(order.rbegin(), order.rend());
    Vector room(problem_.q, problem_.q + n_);
    std::vector<Cell> cells;
    std::size_t open = n_;
    for (std::size_t turn = 0; turn < m; ++turn) {
      const Node k = order[turn].second;
      const double* loss = losses(rows.numbers[k]);
      const bool last_row = turn + 1 == m;
      for (double left = rows.masses[k]; open > 0;) {
        const Node j = best_open(loss, prices, surpluses[k]);
        const double price = std::exchange(prices[j], HUGE_VAL);
        // Rounding must not leave a row without a column that it allows.
        const bool fills =
            last_row ||
            (open > 1 && room[j] < left &&
             (rows.numbers[k] < free_ || best_surplus(loss, prices.data()) > -HUGE_VAL));
        const double mass = fills ? room[j] : left;
        cells.push_back({static_cast<Node>(n_ + k), j, std::max(mass, 0.0), gain(loss[j])});
        room[j] -= mass;
        if (!fills) {
          prices[j] = price;
          break;
        }
        left -= mass;
        --open;
      }
    }
    return cells;
  }

  // The row's best cell enters, if it gains.
  bool improve(Tree& tree, Node row, const double* loss) const {
    const double* prices = tree.column_prices();
    const double surplus = best_surplus(loss, prices), own = tree.row_price(row);
    if (!(surplus > own)) return false;
    const Node j = column_with(surplus, loss, prices);
    const double size = std::abs(own) + std::abs(prices[j]) + std::abs(loss[tree.home(row)]);
    if (!(surplus - own > kTolerance * size)) return false;
    tree.pivot(row, j, gain(loss[j]));
    return true;
  }

  Transport optimum(const Rows& rows) {
    const std::size_t m = rows.numbers.size(), free = m - (problem_.m - free_);
    const bool many = free >= std::max(kManyRows, n_ / 2);
    const Vector start = many ? optimum(subsample(rows, free)).prices : Vector(n_);
    Tree tree(n_, m, greedy(rows, start), root_);
    std::vector<Node> active;
    std::vector<bool> gained(m);
    for (std::size_t pivots = 0, short_sweeps = 0; pivots < kMostPivots * (m + n_);) {
      team_.checkpoint();
      const bool whole = active.empty() || short_sweeps == kShortSweeps;
      short_sweeps = whole ? 0 : short_sweeps + 1;
      if (whole) {
        active.resize(m);
        std::iota(active.begin(), active.end(), Node{0});
      }
      const std::size_t before = pivots;
      std::size_t kept = 0;
      for (const Node k : active) {
        const bool gains = improve(tree, static_cast<Node>(n_ + k), losses(rows.numbers[k]));
        if (gains || gained[k]) active[kept++] = k;
        gained[k] = gains;
        pivots += gains ? 1 : 0;
      }
      if (whole && pivots == before) break;
      active.resize(pivots == before ? 0 : kept);
    }
    return tree.result();
  }

  Team& team_;
  const TransportProblem& problem_;
  std::size_t n_, free_ = 0;  // the rows before `free_` forbid nothing
  Node root_;
};

}  // namespace

Transport solve_transport(Team& team, const TransportProblem& problem) {
  return problem.sign > 0 ? Solver<1>(team, problem).solve() : Solver<-1>(team, problem).solve();
}

}  // namespace riskbounds
