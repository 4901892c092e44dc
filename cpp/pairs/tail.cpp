#include "pairs/tail.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "pairs/body.hpp"

namespace riskbounds {
namespace {

using Vector = std::vector<double>;

using ByBand = std::array<float, kMostLevels + 1>;

// Each of these goes from its first value to its last, in the course of the soft sweeps.
constexpr double kFirstStiffness = 0.3, kLastStiffness = 2;
constexpr double kFirstBodyStep = 0.3, kLastBodyStep = 0.02, kLastAloofStep = 0.003;
constexpr double kFirstCurvature = 0.15, kLastCurvature = 1, kCurvatureWhenFilled = 100;
// The share of a full step that the multipliers of the caps and of the rows take.
constexpr float kCapRate = 0.5F;
constexpr double kRowRate = 0.3;
// The body counts as taking this share more of each cap, until the caps are hard.
constexpr double kMargin = 0.003;
// An aloof body has this many times the classes.
constexpr std::size_t kMoreClasses = 3;
constexpr std::size_t kMostMendingSweeps = 30, kFillingSweeps = 5, kEveningSweeps = 30;
constexpr std::size_t kPartners = 6;
constexpr double kLeastGain = 1e-9;
// Even a threshold that gains nothing has this share of the mean step, so that its caps count.
constexpr double kLeastStep = 0.1;
// The share of a time limit that the soft sweeps may take.
constexpr double kSoftTime = 0.5;

// A figure that goes geometrically from `first` to `last`, near enough, with no call of `pow`.
double between(double first, double last, double progress) {
  const double root = std::sqrt(std::sqrt(std::sqrt(last / first)));
  const double factor = 1 + progress * (root - 1), square = factor * factor;
  return first * square * square * square * square;
}

// One risk's cells: for each band, the rows that hold its cells from the top.
struct Cells {
  std::vector<Vector> cells;
  std::vector<std::vector<std::uint32_t>> holders;
  std::vector<std::uint32_t> places;
};

enum class Moves : std::uint8_t { kAny, kDown, kNone };

class Search {
 public:
  Search(const Caps& caps, const TailProblem& problem, std::uint64_t seed, bool aloof)
      : caps_(caps),
        problem_(problem),
        aloof_(aloof),
        rows_(problem.rows),
        columns_(caps.d),
        steps_(read_cells()),
        prices_(caps, problem.row_mass, steps_),
        body_(caps, problem.classes * (aloof ? kMoreClasses : 1), body_mass() / problem.row_mass),
        random_(seed, 0),
        bands_(rows_ * caps.d),
        sums_(rows_),
        targets_(rows_),
        weights_(rows_, 1.0),
        order_(rows_),
        quotes_(rows_) {
    std::iota(order_.begin(), order_.end(), 0U);
  }

  // Every row starts as low as it can. False if the bands have too few cells.
  bool start() {
    for (std::size_t i = 0; i < caps_.d; ++i) {
      focus(i);
      shuffle();
      Band band = 0;
      for (const std::uint32_t r : order_) {
        while (band < caps_.bands() && full(band)) ++band;
        if (band == caps_.bands()) return false;
        prices_.move(row(r), 0, band);
        enter(r, band);
      }
      body_.spread(i, chances());
      prices_.share();
    }
    for (std::size_t i = 0; i < caps_.d; ++i) {
      focus(i);
      body_.count(i, prices_);
    }
    return true;
  }

  void soft_sweep(double progress) {
    const auto stiffness = static_cast<float>(between(kFirstStiffness, kLastStiffness, progress));
    prices_.set_terms({stiffness, 1, false, 0, aloof_, kMargin});
    set_targets(between(kFirstCurvature, kLastCurvature, progress));
    for (std::size_t i = 0; i < caps_.d; ++i) {
      improve(i, Moves::kAny,
              between(kFirstBodyStep, aloof_ ? kLastAloofStep : kLastBodyStep, progress));
      prices_.share();
    }
    prices_.update_multipliers(stiffness * kCapRate);
  }

  void mending_sweep(float urgency) {
    prices_.set_terms({kLastStiffness, 1, true, urgency, aloof_, 0});
    set_targets(kLastCurvature);
    for (std::size_t i = 0; i < caps_.d; ++i) {
      improve(i, Moves::kDown, 0);
      prices_.share();
    }
  }

  // A risk whose part of the body would break a cap is put back as it was, and only swaps.
  void filling_sweep(double progress) {
    const auto left = static_cast<float>(1 - progress);
    prices_.set_terms({left * static_cast<float>(kLastStiffness), left, true, 0, aloof_, 0});
    set_targets(between(kLastCurvature, kCurvatureWhenFilled, progress));
    Prices::Snapshot counts;
    for (std::size_t i = 0; i < caps_.d; ++i) {
      focus(i);
      prices_.save(counts);
      const Cells column = columns_[i];
      const Vector sums = sums_, shares = body_.of_risk(i);
      const std::vector<Band> before = bands_;
      improve(i, Moves::kAny, 0);
      if (!prices_.focus_obeys()) {
        prices_.restore(counts);
        columns_[i] = column;
        sums_ = sums;
        bands_ = before;
        body_.set_risk(i, shares);
        focus(i);
        visit_rows(Moves::kNone);
      }
      prices_.share();
    }
  }

  [[nodiscard]] bool obeys() const { return prices_.obeyed(); }

  [[nodiscard]] double value() const {
    if (problem_.least_sum) return unit_ * *std::min_element(sums_.begin(), sums_.end());
    return unit_ * std::accumulate(sums_.begin(), sums_.end(), 0.0) / static_cast<double>(rows_);
  }

  [[nodiscard]] Tail result() const {
    Tail found;
    for (std::size_t i = 0; i < caps_.d; ++i) {
      for (std::size_t r = 0; r < rows_; ++r) found.bands.push_back(bands_[r * caps_.d + i]);
      found.places.insert(found.places.end(), columns_[i].places.begin(), columns_[i].places.end());
      const Vector shares = body_.of_risk(i);
      found.shares.insert(found.shares.end(), shares.begin(), shares.end());
    }
    found.value = value();
    return found;
  }

 private:
  // Fills the columns, in units of the risks' mean range, and returns each event's step.
  Vector read_cells() {
    Vector steps;
    for (std::size_t i = 0; i < caps_.d; ++i) {
      Cells& column = columns_[i];
      const Vector* first = &problem_.cells[i * caps_.bands()];
      column = {{first, first + caps_.bands()}, {}, std::vector<std::uint32_t>(rows_)};
      column.holders.resize(caps_.bands());
      double last = NAN;
      for (std::size_t band = 0; band < caps_.bands(); ++band) {
        const Vector& cells = column.cells[band];
        const double next =
            cells.empty() ? last : cells[band == caps_.levels ? cells.size() / 2 : 0];
        if (band > 0) steps.push_back(next > last ? next - last : 0);
        last = next;
      }
    }
    const double total = std::accumulate(steps.begin(), steps.end(), 0.0);
    unit_ = total > kLeastUnit ? total / static_cast<double>(caps_.d) : 1;
    for (double& step : steps) step = step / unit_ + kLeastStep / static_cast<double>(caps_.levels);
    for (Cells& column : columns_) {
      for (Vector& cells : column.cells) {
        for (double& cell : cells) cell /= unit_;
      }
    }
    return steps;
  }

  [[nodiscard]] double body_mass() const {
    return 1 - problem_.row_mass * static_cast<double>(rows_);
  }
  [[nodiscard]] Band bands() const { return static_cast<Band>(caps_.bands()); }
  [[nodiscard]] Band* row(std::size_t r) { return &bands_[r * caps_.d]; }
  [[nodiscard]] Band band_of(std::size_t r) const { return bands_[r * caps_.d + i_]; }
  [[nodiscard]] bool full(Band band) const {
    return column_->holders[band].size() >= column_->cells[band].size();
  }
  [[nodiscard]] double cell_of(std::size_t r) const {
    return column_->cells[band_of(r)][column_->places[r]];
  }

  void focus(std::size_t i) {
    i_ = i;
    column_ = &columns_[i];
    prices_.focus(i);
  }

  void shuffle() {
    for (std::size_t k = rows_; k > 1; --k) std::swap(order_[k - 1], order_[random_.below(k)]);
  }

  // How likely each of the risk's events is in the body.
  [[nodiscard]] Vector chances() const {
    Vector found(caps_.levels);
    std::size_t taken = 0;
    for (std::size_t u = caps_.levels; u-- > 0;) {
      taken += column_->holders[u + 1].size();
      const double left = caps_.top(i_, u) - problem_.row_mass * static_cast<double>(taken);
      const double least = u + 1 < caps_.levels ? found[u + 1] : 0.0;
      found[u] = std::clamp(left > 1e-12 * caps_.top(i_, u) ? left / body_mass() : 0.0, least, 1.0);
    }
    return found;
  }

  // The multiplier of a row is `curvature` times its shortfall, and t makes their mean 1.
  void set_targets(double curvature) {
    if (!problem_.least_sum) return;
    curvature_ = curvature;
    Vector needs(rows_);
    for (std::size_t r = 0; r < rows_; ++r) needs[r] = sums_[r] - weights_[r] / curvature;
    std::sort(needs.begin(), needs.end());
    double total = static_cast<double>(rows_) / curvature, level = 0;
    for (std::size_t k = 0; k < rows_ && (k == 0 || needs[k] < level); ++k) {
      level = (total += needs[k]) / static_cast<double>(k + 1);
    }
    for (std::size_t r = 0; r < rows_; ++r) {
      const double weight = std::max(weights_[r] + curvature * (level - sums_[r]), 0.0);
      targets_[r] = level + weights_[r] / curvature;
      weights_[r] += kRowRate * (weight - weights_[r]);
    }
  }

  [[nodiscard]] double gain(std::size_t r, double rise) const {
    if (!problem_.least_sum) return rise;
    const double shortfall = targets_[r] - sums_[r];
    const double before = std::max(shortfall, 0.0), after = std::max(shortfall - rise, 0.0);
    return curvature_ / 2 * (before - after) * (before + after);
  }

  void put(std::uint32_t r, Band band, std::size_t place) {
    row(r)[i_] = band;
    column_->places[r] = static_cast<std::uint32_t>(place);
    column_->holders[band][place] = r;
    sums_[r] += cell_of(r);
  }

  void enter(std::uint32_t r, Band band) {
    column_->holders[band].push_back(r);
    put(r, band, column_->holders[band].size() - 1);
  }

  void exchange(std::uint32_t r, std::uint32_t other) {
    if (r == other) return;
    const Band band = band_of(r);
    const std::size_t place = column_->places[r];
    sums_[r] -= cell_of(r);
    sums_[other] -= cell_of(other);
    put(r, band_of(other), column_->places[other]);
    put(other, band, place);
  }

  // The row takes the first free cell of another band, and its band's last row takes its old one.
  void try_move(std::uint32_t r, Moves moves) {
    std::array<Lanes, 2> cost, saving;
    prices_.of_row(row(r), cost.data(), saving.data());
    const Band own = band_of(r);
    ByBand price{};
    ByBand& quote = quotes_[r];
    quote[0] = 0;
    for (std::size_t u = 0; u < caps_.levels; ++u)
      quote[u + 1] = quote[u] + saving[u / kLanes][u % kLanes];
    if (moves == Moves::kNone) return;
    for (std::size_t u = own; u < caps_.levels; ++u)
      price[u + 1] = price[u] + cost[u / kLanes][u % kLanes];
    for (std::size_t u = own; u-- > 0;) price[u] = price[u + 1] - saving[u / kLanes][u % kLanes];
    const std::uint32_t last = column_->holders[own].back();
    const double cell = cell_of(r), passed_on = last == r ? 0 : gain(last, cell - cell_of(last));
    double best = kLeastGain;
    Band chosen = own;
    for (Band band = 0; band < bands(); ++band) {
      if (band == own || full(band) || (moves == Moves::kDown && band > own)) continue;
      const double next = column_->cells[band][column_->holders[band].size()];
      const double net = gain(r, next - cell) + passed_on - price[band];
      if (net > best) {
        best = net;
        chosen = band;
      }
    }
    if (chosen == own) return;
    prices_.move(row(r), own, chosen);
    exchange(r, last);
    sums_[r] -= cell_of(r);
    column_->holders[own].pop_back();
    enter(r, chosen);
  }

  // With the most promising of a few rows that have been priced.
  void try_swap(std::size_t visited) {
    const std::uint32_t r = order_[visited];
    const Band own = band_of(r);
    const double cell = cell_of(r);
    double best = kLeastGain, best_gain = 0;
    std::uint32_t chosen = r;
    for (std::size_t k = 0; k < kPartners; ++k) {
      const std::uint32_t other = order_[random_.below(visited + 1)];
      const Band band = band_of(other);
      const double rise = cell_of(other) - cell, both = gain(r, rise) + gain(other, -rise);
      const double net = both - (quotes_[r][band] - quotes_[r][own]) -
                         (quotes_[other][own] - quotes_[other][band]);
      if (band != own && net > best) {
        best = net;
        best_gain = both;
        chosen = other;
      }
    }
    if (chosen == r) return;
    const Band band = band_of(chosen), low = std::min(own, band), high = std::max(own, band);
    const Band *from = row(band > own ? chosen : r), *to = row(band > own ? r : chosen);
    if (best_gain - prices_.of_swap(from, to, low, high) <= kLeastGain) return;
    prices_.swap(from, to, low, high);
    exchange(r, chosen);
  }

  // Within a band no cap is touched, so the rows that lack most take the top cells.
  void sort_bands() {
    for (Band band = 0; band < bands(); ++band) {
      needs_.clear();
      for (const std::uint32_t r : column_->holders[band]) {
        sums_[r] -= cell_of(r);
        needs_.emplace_back(sums_[r] - targets_[r], r);
      }
      std::sort(needs_.begin(), needs_.end());
      for (std::size_t k = 0; k < needs_.size(); ++k) put(needs_[k].second, band, k);
    }
  }

  void visit_rows(Moves moves) {
    shuffle();
    for (std::size_t k = 0; k < rows_; ++k) {
      try_move(order_[k], moves);
      try_swap(k);
    }
    if (problem_.least_sum) sort_bands();
  }

  void improve(std::size_t i, Moves moves, double body_step) {
    focus(i);
    visit_rows(moves);
    body_.refit(i, chances(), body_step, prices_, random_);
    body_.count(i, prices_);
  }

  const Caps& caps_;
  const TailProblem& problem_;
  bool aloof_;
  std::size_t rows_, i_ = 0;
  double unit_ = 1, curvature_ = 1;
  std::vector<Cells> columns_;
  Cells* column_ = nullptr;
  Vector steps_;
  Prices prices_;
  Body body_;
  Random random_;
  std::vector<Band> bands_;  // row by row
  Vector sums_, targets_, weights_;
  std::vector<std::uint32_t> order_;
  std::vector<ByBand> quotes_;  // about what each band cost each row, when it was visited
  std::vector<std::pair<double, std::uint32_t>> needs_;
};

double share(std::size_t done, std::size_t all) {
  return static_cast<double>(done) / static_cast<double>(all);
}

std::optional<Tail> attempt(Team& team, const Caps& caps, const TailProblem& problem,
                            std::uint64_t seed, bool aloof, const Deadline& deadline) {
  Search search(caps, problem, seed, aloof);
  if (!search.start()) return std::nullopt;
  for (std::size_t k = 1; k <= problem.sweeps && !deadline.past(kSoftTime); ++k) {
    team.checkpoint();
    search.soft_sweep(share(k, problem.sweeps));
  }
  for (std::size_t k = 0; !search.obeys(); ++k) {
    team.checkpoint();
    if (k == kMostMendingSweeps || deadline.past(1)) return std::nullopt;
    search.mending_sweep(static_cast<float>(std::size_t{1} << std::min<std::size_t>(k + 1, 20)));
  }
  Tail best = search.result();
  const std::size_t sweeps = problem.least_sum ? kEveningSweeps : kFillingSweeps;
  for (std::size_t k = 1; k <= sweeps && !deadline.past(1); ++k) {
    team.checkpoint();
    search.filling_sweep(share(k, sweeps));
    if (search.value() > best.value) best = search.result();
  }
  return best;
}

}  // namespace

std::optional<Tail> find_tail(Team& team, const Caps& caps, const TailProblem& problem,
                              std::uint64_t seed, const Deadline& deadline) {
  for (const bool aloof : {false, true}) {
    if (auto found = attempt(team, caps, problem, seed, aloof, deadline)) return found;
  }
  return std::nullopt;
}

}  // namespace riskbounds
