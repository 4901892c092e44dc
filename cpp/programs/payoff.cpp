#include "programs/payoff.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace riskbounds {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// An entry of a direction below this is rounding; one below the second is too small to pivot on.
constexpr double kZero = 1e-11, kLeastPivot = 1e-7;
// A round of pricing offers the best cell in each of so many runs of sums.
constexpr std::size_t kCandidates = 48;

std::size_t index(std::int64_t number) { return static_cast<std::size_t>(number); }

std::int64_t last_of(std::int64_t first, const std::vector<double>& values) {
  return first + static_cast<std::int64_t>(values.size()) - 1;
}

// The greatest of due[s] - paid[s]. Four maxima side by side do not wait for each other.
double greatest_excess(const double* due, const std::vector<double>& paid) {
  std::array<double, 4> most{-kInfinity, -kInfinity, -kInfinity, -kInfinity};
  std::size_t s = 0;
  for (; s + most.size() <= paid.size(); s += most.size()) {
    for (std::size_t k = 0; k < most.size(); ++k) {
      most[k] = std::max(most[k], due[s + k] - paid[s + k]);
    }
  }
  for (; s < paid.size(); ++s) most[0] = std::max(most[0], due[s] - paid[s]);
  return *std::max_element(most.begin(), most.end());
}

}  // namespace

double Payoff::at(std::int64_t sum) const {
  return values[index(std::clamp(sum, first, last_of(first, values)) - first)];
}

double PayoffProgram::Stage::at(std::int64_t sum) const {
  return sum > last_of(first, least) ? kInfinity : least[index(std::max(sum, first) - first)];
}

PayoffProgram::PayoffProgram(const Kernels& kernels, std::vector<LatticeAtoms> risks)
    : kernels_(&kernels), risks_(std::move(risks)), d_(risks_.size()), stages_(d_ + 1) {
  for (const LatticeAtoms& risk : risks_) {
    offsets_.push_back(rows_);
    rows_ += risk.places.size() - 1;
  }
  duals_.resize(rows_ + 1);
  direction_.resize(rows_);
  start_comonotonic();
}

// Row 0 holds the total mass. A risk's least atom then needs no row, and gets a spare one of zeros.
std::size_t PayoffProgram::row(std::size_t risk, std::size_t atom) const {
  return atom == 0 ? rows_ : offsets_[risk] + atom - 1;
}

std::int64_t PayoffProgram::sum_of(const std::uint32_t* cell) const {
  std::int64_t sum = 0;
  for (std::size_t j = 0; j < d_; ++j) sum += risks_[j].places[cell[j]];
  return sum;
}

// Each cell raises one risk of the cell before by an atom, and replaces that atom's unit column.
void PayoffProgram::start_comonotonic() {
  cells_.resize(rows_ * d_);
  masses_.resize(rows_);
  sums_.resize(rows_);
  inverse_.resize(rows_ * (rows_ + 1));
  for (std::size_t k = 0; k < rows_; ++k) inverse_[k * (rows_ + 1) + k] = 1;
  std::vector<std::uint32_t> cell(d_);
  std::vector<double> ends(d_);
  for (std::size_t j = 0; j < d_; ++j) ends[j] = risks_[j].masses[0];
  std::vector<double> masses(rows_);
  double level = 0;
  for (std::size_t position = 0;;) {
    direction_of(cell.data());
    replace(position, cell.data(), 0);
    std::size_t next = d_;
    for (std::size_t j = 0; j < d_; ++j) {
      if (cell[j] + 1 < risks_[j].places.size() && (next == d_ || ends[j] < ends[next])) next = j;
    }
    const double end = next == d_ ? 1.0 : ends[next];
    masses[position] = std::max(end - level, 0.0);
    if (next == d_) break;
    level = end;
    ends[next] += risks_[next].masses[++cell[next]];
    position = row(next, cell[next]);
  }
  masses_ = std::move(masses);
}

// Only those partial sums are kept from which the rest can come to where the payoff changes.
void PayoffProgram::fill_stages(const Payoff& payoff) {
  std::int64_t rest_low = 0;
  std::int64_t rest_high = 0;
  for (const LatticeAtoms& risk : risks_) {
    rest_low += risk.places.front();
    rest_high += risk.places.back();
  }
  const std::int64_t all_low = rest_low;
  const std::int64_t all_high = rest_high;
  const std::int64_t from = std::clamp(payoff.first, all_low, all_high);
  const std::int64_t to = std::clamp(last_of(payoff.first, payoff.values), all_low, all_high);
  stages_[0] = {0, {duals_[0]}};
  for (std::size_t j = 0; j < d_; ++j) {
    const std::vector<std::int64_t>& places = risks_[j].places;
    rest_low -= places.front();
    rest_high -= places.back();
    const Stage& before = stages_[j];
    Stage& stage = stages_[j + 1];
    stage.first = std::max(all_low - rest_low, from - rest_high);
    const std::int64_t count = std::min(all_high - rest_high, to - rest_low) - stage.first + 1;
    stage.least.assign(index(count), kInfinity);
    double* const least = stage.least.data();
    for (std::size_t atom = 0; atom < places.size(); ++atom) {
      const double own = duals_[row(j, atom)];
      const std::int64_t shift = before.first + places[atom] - stage.first;
      const std::int64_t start = std::clamp<std::int64_t>(shift, 0, count);
      const std::int64_t end = std::clamp<std::int64_t>(last_of(shift, before.least) + 1, 0, count);
      const double* const source = before.least.data();
      if (start < end)
        kernels_->lower_to(least + start, source + (start - shift), index(end - start), own);
      double& below = least[std::max<std::int64_t>(start - 1, 0)];
      below = std::min(below, own + source[0]);
      work_ += index(std::max<std::int64_t>(end - start, 0));
    }
    double later = kInfinity;
    for (std::int64_t s = count; s-- > 0;) least[s] = later = std::min(least[s], later);
  }
}

std::vector<std::uint32_t> PayoffProgram::best_cells(const Payoff& payoff, double tolerance) {
  fill_stages(payoff);
  const Stage& last = stages_[d_];
  const std::size_t run = last.least.size() / kCandidates + 1;
  std::vector<std::uint32_t> found;
  for (std::size_t start = 0; start < last.least.size(); start += run) {
    double best = tolerance;
    std::int64_t sum = 0;
    for (std::size_t s = start; s < std::min(start + run, last.least.size()); ++s) {
      const std::int64_t place = last.first + static_cast<std::int64_t>(s);
      if (const double gain = payoff.at(place) - last.least[s]; gain > best) {
        best = gain;
        sum = place;
      }
    }
    if (!(best > tolerance)) continue;
    found.resize(found.size() + d_);
    std::uint32_t* const cell = &found[found.size() - d_];
    for (std::size_t j = d_; j-- > 0; sum -= risks_[j].places[cell[j]]) {
      double least = kInfinity;
      if (sum <= stages_[j + 1].first) sum = stages_[j].first + risks_[j].places.front();
      for (std::uint32_t atom = 0; atom < risks_[j].places.size(); ++atom) {
        const double total = duals_[row(j, atom)] + stages_[j].at(sum - risks_[j].places[atom]);
        if (total < least) {
          least = total;
          cell[j] = atom;
        }
      }
    }
    work_ += 4 * rows_;
  }
  return found;
}

void PayoffProgram::direction_of(const std::uint32_t* cell) {
  for (std::size_t k = 0; k < rows_; ++k) direction_[k] = inverse_[k * (rows_ + 1)];
  for (std::size_t j = 0; j < d_; ++j) {
    const std::size_t column = row(j, cell[j]);
    for (std::size_t k = 0; k < rows_; ++k) direction_[k] += inverse_[k * (rows_ + 1) + column];
  }
  work_ += 4 * d_ * rows_;
}

void PayoffProgram::replace(std::size_t leaving, const std::uint32_t* cell, double gain) {
  double* const pivot = &inverse_[leaving * (rows_ + 1)];
  const double scale = 1 / direction_[leaving];
  const double mass = masses_[leaving] * scale;
  for (std::size_t i = 0; i < rows_; ++i) {
    pivot[i] = std::abs(pivot[i]) < kZero ? 0.0 : pivot[i] * scale;
    duals_[i] += gain * pivot[i];
  }
  for (std::size_t k = 0; k < rows_; ++k) {
    const double factor = direction_[k];
    if (k == leaving || std::abs(factor) < kZero) continue;
    kernels_->add_multiple(&inverse_[k * (rows_ + 1)], pivot, rows_, -factor);
    masses_[k] = std::max(masses_[k] - factor * mass, 0.0);
    work_ += rows_;
  }
  masses_[leaving] = mass;
  std::copy(cell, cell + d_, &cells_[leaving * d_]);
  sums_[leaving] = sum_of(cell);
}

bool PayoffProgram::enter(const std::uint32_t* cell, double gain) {
  direction_of(cell);
  std::size_t leaving = rows_;
  double least = kInfinity;
  for (std::size_t k = 0; k < rows_; ++k) {
    if (!(direction_[k] > kLeastPivot)) continue;
    const double ratio = masses_[k] / direction_[k];
    if (ratio < least || (ratio == least && direction_[k] > direction_[leaving])) {
      least = ratio;
      leaving = k;
    }
  }
  if (leaving < rows_) replace(leaving, cell, gain);
  return leaving < rows_;
}

// For each cell of the basis, the best that differs from it by the next atom of one risk.
std::vector<std::uint32_t> PayoffProgram::neighbours(const Payoff& payoff, double tolerance) {
  // For each atom: its price, and for the one below and above, the change of the sum and the price.
  struct Moves {
    double own;
    std::array<std::int64_t, 2> steps{};
    std::array<double, 2> prices{kInfinity, kInfinity};
  };
  std::vector<Moves> moves;
  moves.reserve(rows_ + d_);
  for (std::size_t j = 0; j < d_; ++j) {
    const std::vector<std::int64_t>& places = risks_[j].places;
    for (std::size_t atom = 0; atom < places.size(); ++atom) {
      Moves& own = moves.emplace_back(Moves{duals_[row(j, atom)]});
      for (std::size_t side = 0; side < 2; ++side) {
        if (const std::size_t next = atom + 2 * side - 1; next < places.size()) {
          own.steps[side] = places[next] - places[atom];
          own.prices[side] = duals_[row(j, next)];
        }
      }
    }
  }
  const double* const earned = payoff.values.data();
  const std::int64_t last = last_of(0, payoff.values);
  std::vector<std::uint32_t> found;
  for (std::size_t k = 0; k < rows_; ++k) {
    const std::uint32_t* const cell = &cells_[k * d_];
    const std::int64_t sum = sums_[k] - payoff.first;
    const double value = payoff.at(sums_[k]);
    double best = tolerance;
    std::pair<std::size_t, std::uint32_t> change{d_, 0};
    for (std::size_t j = 0; j < d_; ++j) {
      const Moves& own = moves[offsets_[j] - 1 + j + cell[j]];
      for (std::uint32_t side = 0; side < 2; ++side) {
        const double gain = earned[clamped<std::int64_t>(sum + own.steps[side], 0, last)] -
                            own.prices[side] + (own.own - value);
        if (gain > best) {
          best = gain;
          change = {j, cell[j] + 2 * side - 1};
        }
      }
    }
    if (change.first == d_) continue;
    found.insert(found.end(), cell, cell + d_);
    found[found.size() - d_ + change.first] = change.second;
  }
  work_ += 12 * rows_ * d_;
  return found;
}

// The best of the cells enters, for as long as one of them gains. Says whether any did.
bool PayoffProgram::enter_best(const std::vector<std::uint32_t>& cells, const Payoff& payoff,
                               double tolerance) {
  // Each cell's start among the cells, and what it earns.
  std::vector<std::pair<std::size_t, double>> pool;
  pool.reserve(cells.size() / d_);
  std::vector<std::size_t> rows(cells.size());
  for (std::size_t c = 0; c < cells.size(); c += d_) {
    pool.emplace_back(c, payoff.at(sum_of(&cells[c])));
    for (std::size_t j = 0; j < d_; ++j) rows[c + j] = row(j, cells[c + j]);
  }
  for (bool moved = false;; moved = true) {
    double best = tolerance;
    const std::uint32_t* cell = nullptr;
    std::size_t kept = 0;
    work_ += 4 * pool.size() * d_;
    for (const auto& each : pool) {
      double price = duals_[0];
      for (std::size_t j = 0; j < d_; ++j) price += duals_[rows[each.first + j]];
      const double gain = each.second - price;
      pool[kept] = each;
      kept += gain > tolerance ? 1 : 0;
      if (gain > best) {
        best = gain;
        cell = &cells[each.first];
      }
    }
    pool.resize(kept);
    if (cell == nullptr || work_ > most_work_ || !enter(cell, best)) return moved;
  }
}

std::size_t PayoffProgram::solve(const Payoff& payoff, double tolerance, std::size_t most_work) {
  work_ = rows_ * rows_;
  most_work_ = most_work;
  std::fill(duals_.begin(), duals_.end(), 0.0);
  for (std::size_t k = 0; k < rows_; ++k) {
    const double value = payoff.at(sums_[k]);
    kernels_->add_multiple(duals_.data(), &inverse_[k * (rows_ + 1)], rows_, value);
  }
  for (bool moved = true; moved;) {
    moved = enter_best(neighbours(payoff, tolerance), payoff, tolerance) ||
            enter_best(best_cells(payoff, tolerance), payoff, tolerance);
  }
  return work_;
}

// Each risk in turn, from the last, gets the least prices that cover the payoff, given the atoms of
// the risks before it and all the places of those after it. So the atoms' own prices stay.
std::vector<std::vector<double>> PayoffProgram::extended_prices(
    const Payoff& payoff, const std::vector<std::vector<std::int64_t>>& places) {
  fill_stages(payoff);
  std::vector<std::vector<double>> found(d_);
  Payoff left = payoff;  // what is left to cover, for each sum of the risks so far
  for (std::size_t j = d_; j-- > 0;) {
    const Stage& before = stages_[j];
    const std::size_t count = before.least.size();
    std::vector<double> shifted(count + index(places[j].back() - places[j].front()));
    for (std::size_t s = 0; s < shifted.size(); ++s) {
      shifted[s] = left.at(before.first + places[j].front() + static_cast<std::int64_t>(s));
    }
    left = {before.first, std::vector<double>(count, -kInfinity)};
    for (const std::int64_t place : places[j]) {
      const double* const due = &shifted[index(place - places[j].front())];
      const double own = std::max(interpolated(j, place), greatest_excess(due, before.least));
      for (std::size_t s = 0; s < count; ++s) {
        left.values[s] = std::max(left.values[s], due[s] - own);
      }
      found[j].push_back(own);
    }
  }
  return found;
}

double PayoffProgram::interpolated(std::size_t risk, std::int64_t place) const {
  const std::vector<std::int64_t>& places = risks_[risk].places;
  const auto next = index(std::lower_bound(places.begin(), places.end(), place) - places.begin());
  if (next == 0) return 0;
  const auto share = static_cast<double>(places[next] - place) /
                     static_cast<double>(places[next] - places[next - 1]);
  return (1 - share) * duals_[row(risk, next)] + share * duals_[row(risk, next - 1)];
}

}  // namespace riskbounds
