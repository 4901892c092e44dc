#include "samples/resamples.hpp"

#include <algorithm>
#include <stdexcept>

namespace riskbounds {

double resample_greatest(SortedColumn column, const std::int64_t* times, std::size_t count,
                         double* greatest) {
  // Few rows are drawn more often. So many copies are always written, which saves a branch.
  constexpr std::size_t kUsualTimes = 4;
  const auto times_at = [&](std::size_t rank) {
    if (rank >= column.n || column.rows[rank] >= column.n || times[column.rows[rank]] < 0) {
      throw std::invalid_argument("the resample does not fit the column");
    }
    return static_cast<std::size_t>(times[column.rows[rank]]);
  };
  for (std::size_t rank = column.n - 1; count > 0; --rank) {
    const std::size_t copies = std::min(times_at(rank), count);
    if (copies <= kUsualTimes && count >= kUsualTimes) {
      std::fill_n(greatest + count - kUsualTimes, kUsualTimes, column.values[rank]);
    } else {
      std::fill_n(greatest + count - copies, copies, column.values[rank]);
    }
    count -= copies;
  }
  std::size_t lowest = 0;
  while (times_at(lowest) == 0) ++lowest;
  return column.values[lowest];
}

}  // namespace riskbounds
