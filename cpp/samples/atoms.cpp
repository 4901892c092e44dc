#include "samples/atoms.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <optional>

namespace riskbounds {
namespace {

// The first of 0 to `last` - 1 that is not `before`, or else `last`. The steps from `near` double.
template <class Before>
std::size_t first_not(const Before& before, std::size_t last, std::size_t near) {
  std::size_t low = near;
  std::size_t high = near;
  for (std::size_t step = 1; high < last && before(high); step *= 2) {
    low = high + 1;
    high = std::min(high + step, last);
  }
  for (std::size_t step = 1; high <= near && low > 0 && !before(low - 1); step *= 2) {
    high = low - 1;
    low -= std::min(step, low);
  }
  while (low < high) {
    const std::size_t middle = low + (high - low) / 2;
    if (before(middle)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

// From the sides that keep their digits.
double mass_between(Level lower, Level higher) {
  return lower.above < 0.5 ? lower.above - higher.above : higher.below - lower.below;
}

}  // namespace

// Made when a mean is first asked for, in whichever thread.
struct Atoms::Moments {
  std::once_flag made;
  std::vector<double> terms;
  std::optional<RunSums> sums;
};

Atoms::Atoms(const double* values, std::size_t n, std::size_t unread)
    : values_(values),
      n_(n),
      unread_(unread),
      count_(static_cast<double>(n)),
      moments_(std::make_shared<Moments>()) {}

Atoms Atoms::equal(const double* values, std::size_t n, std::size_t unread) {
  return {values, n, unread};
}

Atoms Atoms::weighted(const double* values, const double* masses, const double* below,
                      const double* above, std::size_t n, std::size_t unread) {
  Atoms atoms(values, n, unread);
  atoms.masses_ = masses;
  atoms.below_ = below;
  atoms.above_ = above;
  return atoms;
}

Atoms Atoms::negated() const {
  Atoms atoms = *this;
  atoms.negated_ = !negated_;
  return atoms;
}

// Counts the jumps below the level.
std::size_t Atoms::search(Level level, std::size_t near) const {
  if (level.above < 0.5) {
    return first_not([&](std::size_t k) { return above_[k + 1] > level.above; }, n_ - 1, near);
  }
  return first_not([&](std::size_t k) { return below_[k] < level.below; }, n_ - 1, near);
}

RunSum Atoms::moment(std::size_t first, std::size_t last) const {
  if (first >= last) return {};
  Moments& own = *moments_;
  std::call_once(own.made, [&] {
    for (std::size_t k = 0; masses_ != nullptr && k < n_; ++k) {
      own.terms.push_back(values_[k] * masses_[k]);
    }
    own.sums.emplace(masses_ != nullptr ? own.terms.data() : values_, n_ - skipped());
  });
  const std::size_t from = (negated_ ? n_ - last : first) - skipped();
  const RunSum run = own.sums->between(from, from + (last - first));  // NOLINT(*-optional-access)
  const double unit = masses_ != nullptr ? 1.0 : count_;
  return {(negated_ ? -run.sum : run.sum) / unit, run.size / unit};
}

Atoms::Cut Atoms::cut(Interval cell, std::size_t first, std::size_t last) const {
  if (first == last) return {first, last, cell.width, 0, 0, 0, cell.width};
  // Each part is a difference of two levels, which have each been rounded twice.
  constexpr double kTwoLevels = 4 * std::numeric_limits<double>::epsilon();
  const Level from = cell.start();
  const Level to = cell.end();
  return {first,
          last,
          mass_between(from, start(first + 1)),
          mass_between(start(last), to),
          kTwoLevels * std::min(from.below, from.above),
          kTwoLevels * std::min(to.below, to.above),
          cell.width};
}

Mean Atoms::mean(const Cut& cell, double rounding) const {
  const double low = value(cell.first);
  const double high = value(cell.last);
  if (!(low < high)) return {low, 0};
  // Part of the first atom, the whole of those between, and part of the last.
  const RunSum between = moment(cell.first + 1, cell.last);
  const double total = low * cell.of_first + between.sum + high * cell.of_last;
  const double error =
      rounding * between.size + std::abs(low) * cell.first_doubt + std::abs(high) * cell.last_doubt;
  const double found = total / cell.width;
  // The mean is between the two ends, whatever has overflowed.
  const double kept = found > low ? std::min(found, high) : low;
  const double farthest = std::max(high - kept, kept - low);
  const double bound = error / cell.width + rounding * std::abs(found);
  return {kept, bound < farthest ? bound : farthest};
}

Steps Atoms::steps(std::size_t first, std::size_t last, std::size_t most) const {
  Steps found;
  // Many atoms often have few values.
  constexpr std::size_t kLikely = 4096;
  const std::size_t likely = first < last ? 0 : std::min({first + 1 - last, most, kLikely});
  found.values.reserve(likely);
  found.depths.reserve(likely);
  for (std::size_t end = first + 1; end > last && found.values.size() < most;) {
    const double top = value(end - 1);
    const auto is_less = [&](std::size_t k) { return value(last + k) < top; };
    const std::size_t below = end - 1 - last;
    end = last + (below == 0 || is_less(below - 1) ? below : first_not(is_less, below, below));
    found.values.push_back(top);
    found.depths.push_back(start(end).above);
  }
  return found;
}

}  // namespace riskbounds
