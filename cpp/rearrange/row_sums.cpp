#include "rearrange/row_sums.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <iterator>
#include <limits>

#include "isa/hints.hpp"

namespace riskbounds {
namespace {

// Has `read(j, out)` write `count` entries of each column, and adds them up.
template <class Read>
void add_up(Team& team, std::size_t d, std::size_t count, const Read& read, double* sums) {
  // A row that a column leaves out gets NaN.
  constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();
  std::vector<double> column(count, kMissing);
  std::vector<double> lost(count);
  std::fill_n(sums, count, 0.0);
  for (std::size_t j = 0; j < d; ++j) {
    team.checkpoint();
    read(j, column.data());
    for (std::size_t i = 0; i < count; ++i) {
      const double sum = sums[i] + column[i];
      const double added = sum - sums[i];
      lost[i] += (sums[i] - (sum - added)) + (column[i] - added);
      sums[i] = sum;
      column[i] = kMissing;
    }
  }
  for (std::size_t i = 0; i < count; ++i) sums[i] += lost[i];
}

}  // namespace

void row_sums(const Context& context, const Arrangement& arrangement, double* sums) {
  const std::size_t n = arrangement.n;
  const auto read = [&](std::size_t j, double* out) {
    const Row* const rows = arrangement.rows_of(j);
    const double* const values = arrangement.values[j];
    RISKBOUNDS_UNROLL_4
    for (std::size_t k = 0; k < n; ++k) {
      RISKBOUNDS_PREFETCH(out + rows[k]);
      out[rows[k]] = values[k];
    }
  };
  add_up(context.team, arrangement.d(), n, read, sums);
}

std::vector<double> row_sums(const Context& context, const Arrangement& arrangement,
                             const std::vector<Row>& wanted) {
  // A sieve on the rows' last bits, small enough for the first-level cache.
  constexpr Row kSieve = 1 << 14;
  std::vector<char> sieve(kSieve);
  for (const Row row : wanted) sieve[row % kSieve] = 1;
  const auto read = [&, may_be_wanted = sieve.data()](std::size_t j, double* out) {
    const Row* const rows = arrangement.rows_of(j);
    const auto passes = [=](Row row) { return may_be_wanted[row % kSieve] != 0; };
    const Row* const end = rows + arrangement.n;
    std::size_t left = wanted.size();
    for (const Row* at = rows; left > 0; ++at) {
      at = std::find_if(at, end, passes);
      const auto found = std::lower_bound(wanted.begin(), wanted.end(), *at);
      if (found == wanted.end() || *found != *at) continue;
      out[found - wanted.begin()] = arrangement.values[j][at - rows];
      --left;
    }
  };
  std::vector<double> sums(wanted.size());
  add_up(context.team, arrangement.d(), wanted.size(), read, sums.data());
  return sums;
}

// The terms' sizes add up to no more than the size of their sum, plus twice the gains and losses
// that offset each other in it.
void row_floors(const Context& context, const Arrangement& arrangement, double rounding,
                double* floors) {
  double gains = 0;
  double losses = 0;
  for (const double* const values : arrangement.values) {
    const auto is_finite = [](double value) { return std::isfinite(value); };
    const double* const least = std::find_if(values, values + arrangement.n, is_finite);
    if (least == values + arrangement.n) continue;
    const auto from_top = std::make_reverse_iterator(values + arrangement.n);
    gains += std::max(-*least, 0.0);
    losses += std::max(*std::find_if(from_top, std::make_reverse_iterator(least), is_finite), 0.0);
  }
  const double cancelled = std::min(gains, losses);
  row_sums(context, arrangement, floors);
  for (std::size_t i = 0; i < arrangement.n; ++i) {
    const double floor = floors[i] - rounding * (std::abs(floors[i]) + 2 * cancelled);
    floors[i] = std::isnan(floor) ? -HUGE_VAL : floor;
  }
}

bool has_every_row(const Row* rows, std::size_t n, std::size_t d) {
  // The last entry takes the rows that are out of range.
  std::vector<char> seen(n + 1);
  for (std::size_t j = 0; j < d; ++j, rows += n) {
    char* const marks = seen.data();
    std::fill_n(marks, n, 0);
    for (std::size_t k = 0; k < n; ++k) marks[std::min<std::size_t>(rows[k], n)] = 1;
    if (std::memchr(marks, 0, n) != nullptr) return false;
  }
  return true;
}

}  // namespace riskbounds
