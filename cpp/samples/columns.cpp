#include "samples/columns.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "samples/pass.hpp"

namespace riskbounds {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// A pilot sample of one row in this many guesses where each column's greatest values begin.
// A prime, so that it does not fall in step with months or quarters.
constexpr std::size_t kRowsPerPilotRow = 47;
// The guess errs low by this many standard deviations of the pilot's count, and this many values.
constexpr double kPilotMargin = 3;
// So many spare values are always kept, so that a good guess needs only one selection.
constexpr std::size_t kLeastSpare = 1024;
// Selection leaves so few values, or what is left after so many pivots, to the standard library.
constexpr std::ptrdiff_t kFewValues = 8;
constexpr int kMostPivots = 48;

// Moves the values that pass to the front, and returns their end. Which do cannot be predicted, so
// there is no branch.
template <class Test>
double* to_front(double* first, const double* last, Test passes) {
  for (double* next = first; next != last; ++next) {
    const double value = *next;
    *next = *first;
    *first = value;
    first += passes(value) ? 1 : 0;
  }
  return first;
}

// Leaves the `count` greatest values, with the least of them last.
void keep_greatest(std::vector<double>& values, std::size_t count) {
  double* first = values.data();
  double* last = first + values.size();
  double* const wanted = first + count - 1;
  for (int pivots = 0; last - first > kFewValues && pivots < kMostPivots; ++pivots) {
    const auto [low, high] = std::minmax(*first, last[-1]);
    const double pivot = std::clamp(first[(last - first) / 2], low, high);
    double* const greater = to_front(first, last, [&](double value) { return value > pivot; });
    if (wanted < greater) {
      last = greater;
    } else {
      first = to_front(greater, last, [&](double value) { return value == pivot; });
      if (wanted < first) first = last = wanted;
    }
  }
  std::nth_element(first, wanted, last, std::greater<>());
  values.resize(count);
}

// Keeps at least the `count` greatest of the values above a first threshold.
class Greatest {
 public:
  // If many values may tie at the threshold, it pays to prune early and leave those out.
  Greatest(std::size_t count, double threshold, bool ties = false)
      : count_(count),
        most_(count + (ties ? count / 8 : std::max(count / 2, kLeastSpare))),
        threshold_(threshold) {}

  [[nodiscard]] double threshold() const { return threshold_; }

  // Adding 0 drops the sign of a zero, which would otherwise depend on the workers' shares.
  void note(double value, std::size_t /*row*/) {
    kept_.push_back(value + 0.0);
    if (kept_.size() <= most_) return;
    prune();
    most_ = count_ + std::max(count_ / 2, kLeastSpare);
  }

  void add(const Greatest& other) {
    kept_.insert(kept_.end(), other.kept_.begin(), other.kept_.end());
  }

  // Keeps just `count` values, and says whether there are so many.
  bool prune() {
    if (kept_.size() < count_) return false;
    keep_greatest(kept_, count_);
    threshold_ = kept_.back();
    return true;
  }

  [[nodiscard]] const std::vector<double>& kept() const { return kept_; }

 private:
  std::size_t count_, most_;
  double threshold_;
  std::vector<double> kept_;
};

// Keeps the rows whose values are above a threshold.
struct RowsAbove {
  double fixed;
  std::vector<std::int64_t> rows;

  [[nodiscard]] double threshold() const { return fixed; }
  void note(double /*value*/, std::size_t row) { rows.push_back(static_cast<std::int64_t>(row)); }
  void add(const RowsAbove& other) {
    rows.insert(rows.end(), other.rows.begin(), other.rows.end());
  }
};

// For each column, a threshold that very likely has at least `count` of the n values above it.
std::vector<Greatest> guess(const Context& context, std::vector<Column> columns, std::size_t n,
                            std::size_t count) {
  const double expected = static_cast<double>(count) / kRowsPerPilotRow;
  const auto rank = static_cast<std::size_t>(expected + kPilotMargin * (std::sqrt(expected) + 1));
  for (Column& column : columns) column.stride *= kRowsPerPilotRow;
  std::vector<Greatest> pilots(columns.size(), Greatest(rank, -kInfinity));
  pass(context, columns, n / kRowsPerPilotRow, pilots, nullptr);
  for (Greatest& pilot : pilots) {
    const double least = pilot.prune() ? pilot.threshold() : -kInfinity;
    const bool ties = std::count(pilot.kept().begin(), pilot.kept().end(), least) > 1;
    pilot = {count, std::nextafter(least, -kInfinity), ties};
  }
  return pilots;
}

}  // namespace

std::vector<ColumnSummary> select_greatest(const Context& context,
                                           const std::vector<Column>& columns, std::size_t n,
                                           std::size_t count, double* greatest) {
  if (count == n) {
    std::vector<RowsAbove> none(columns.size(), {kInfinity, {}});
    return pass(context, columns, n, none, greatest);
  }
  std::vector<Greatest> tops = guess(context, columns, n, count);
  const auto summaries = pass(context, columns, n, tops, nullptr);
  const Context alone{context.kernels, context.team, 1};
  context.team.run(columns.size(), context.workers_for(count * columns.size()), [&](std::size_t j) {
    std::vector<Greatest> top{std::move(tops[j])};
    if (!top[0].prune()) {  // the guess was too high
      top[0] = {count, -kInfinity};
      pass(alone, {columns[j]}, n, top, nullptr);
      top[0].prune();
    }
    std::copy(top[0].kept().begin(), top[0].kept().end(), greatest + j * count);
  });
  return summaries;
}

std::vector<std::vector<std::int64_t>> rows_above(const Context& context,
                                                  const std::vector<Column>& columns, std::size_t n,
                                                  const std::vector<double>& thresholds) {
  std::vector<RowsAbove> above(columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) above[j].fixed = thresholds[j];
  pass(context, columns, n, above, nullptr);
  std::vector<std::vector<std::int64_t>> rows(columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) rows[j] = std::move(above[j].rows);
  return rows;
}

}  // namespace riskbounds
