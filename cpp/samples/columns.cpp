#include "samples/columns.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>

namespace riskbounds {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// A tile of a row-major table stays in the first-level cache while its columns take their turns.
constexpr std::size_t kTileBytes = std::size_t{16} * 1024;
constexpr std::size_t kLeastTileRows = 64;
// Where each column is contiguous, a tile only has to be long enough for the prefetcher.
constexpr std::size_t kContiguousTileRows = 4096;
// Tiles are visited this share of the table apart. In a sorted table, every value would otherwise
// be among the greatest so far.
constexpr double kGoldenSection = 0.6180339887;

// A pilot sample of one row in this many guesses where each column's greatest values begin.
// A prime, so that it does not fall in step with months or quarters.
constexpr std::size_t kRowsPerPilotRow = 47;
// The guess errs low by this many standard deviations of the pilot's count, and this many values.
constexpr double kPilotMargin = 4;
// Rows narrower than this do not fill the vectors.
constexpr std::size_t kLeastWidth = 4;
// Round numbers have few bits set, and so would their squares. This is 2^32 over the golden ratio.
constexpr std::uint32_t kHashOffset = 0x9E3779B9;

// A value's term in the checksum. In a plain sum of bits, like changes to many values cancel: two
// changes of sign do. The square is of 32 bits, which every vector unit can multiply.
std::uint64_t hashed(double value) {
  const auto bits = bit_cast<std::uint64_t>(value);
  const std::uint64_t folded = static_cast<std::uint32_t>(bits ^ (bits >> 32)) ^ kHashOffset;
  const std::uint64_t square = folded * folded;
  return square ^ (square >> 32);
}

// A column whose type of number is known to the compiler.
template <class Number>
struct Reader {
  Column column;

  double operator()(std::size_t row) const {
    Number number;
    std::memcpy(&number, column.data + static_cast<std::ptrdiff_t>(row) * column.stride,
                sizeof number);
    return static_cast<double>(number);
  }
};

template <class Use>
void with_reader(Column column, Use use) {
  switch (column.type) {
    case NumberType::kFloat32:
      return use(Reader<float>{column});
    case NumberType::kInt64:
      return use(Reader<std::int64_t>{column});
    case NumberType::kInt32:
      return use(Reader<std::int32_t>{column});
    default:
      return use(Reader<double>{column});
  }
}

void keep_greatest(std::vector<double>& values, std::size_t count) {
  if (values.size() <= count) return;
  const auto last = values.begin() + static_cast<std::ptrdiff_t>(count) - 1;
  std::nth_element(values.begin(), last, values.end(), std::greater<>());
  values.resize(count);
}

// What has been seen of one column.
struct Scan {
  ColumnSummary summary{kInfinity, true, 0};
  std::vector<double> kept;
  // Values up to this are not kept: `kept` has enough that are at least this, or so it is guessed.
  double threshold = -kInfinity;

  void note(double value, std::size_t count) {
    if (!std::isfinite(value)) {
      summary.finite = false;
      return;
    }
    summary.least = std::min(summary.least, value);
    if (value <= threshold) return;
    if (kept.empty()) kept.reserve(count + count / 2 + 1);
    kept.push_back(value);
    if (kept.size() <= count + count / 2) return;
    keep_greatest(kept, count);
    threshold = kept.back();
  }

  // Most lots of four values need one comparison, of their greatest.
  void select(Column column, std::size_t first, std::size_t last, std::size_t count) {
    with_reader(column, [&](auto read) {
      std::uint64_t checksum = 0;
      double least = summary.least;
      std::size_t row = first;
      for (; row + 4 <= last; row += 4) {
        const double lot[] = {read(row), read(row + 1), read(row + 2), read(row + 3)};
        for (const double value : lot) checksum += hashed(value);
        least = std::min(least, std::min(std::min(lot[0], lot[1]), std::min(lot[2], lot[3])));
        const double greatest = std::max(std::max(lot[0], lot[1]), std::max(lot[2], lot[3]));
        const double nan_unless_finite = 0 * ((lot[0] + lot[1]) + (lot[2] + lot[3]));
        if (greatest + nan_unless_finite <= threshold) continue;
        for (std::size_t k = row; k < row + 4; ++k) note(read(k), count);
      }
      for (; row < last; ++row) {
        checksum += hashed(read(row));
        note(read(row), count);
      }
      summary.least = std::min(summary.least, least);
      summary.checksum += checksum;
    });
  }

  void copy(Column column, std::size_t first, std::size_t last, double* out) {
    with_reader(column, [&](auto read) {
      ColumnSummary seen = summary;
      RISKBOUNDS_UNROLL_4
      for (std::size_t row = first; row < last; ++row) {
        const double value = out[row] = read(row);
        seen.checksum += hashed(value);
        if (seen.least <= value && value < kInfinity) continue;
        seen.finite = seen.finite && std::isfinite(value);
        seen.least = std::min(seen.least, value);
      }
      summary = seen;
    });
  }
};

bool side_by_side(const Column* columns, std::size_t width) {
  const auto apart = [](const Column& one, const Column& next) {
    return next.type != one.type || next.stride != one.stride ||
           next.data != one.data + sizeof(double);
  };
  return width >= kLeastWidth && columns[0].type == NumberType::kFloat64 &&
         std::adjacent_find(columns, columns + width, apart) == columns + width;
}

// Scans doubles that lie side by side, as in NumPy's default order, a lot of rows at a time. The
// loop across the columns has no branch, so the compiler gives it vector instructions.
class RowScan {
 public:
  RowScan(const Column* columns, std::vector<Scan>& scans)
      : first_(columns[0]), scans_(scans), lanes_((scans.size() + kLanes - 1) / kLanes) {
    for (Lanes& lanes : lanes_) std::fill_n(lanes.least, kLanes, kInfinity);
  }

  // Returns the first row that it left, for want of a whole lot.
  std::size_t select(std::size_t row, std::size_t last, std::size_t count) {
    for (; row + kLot <= last; row += kLot) {
      for (std::size_t left = 0; left < scans_.size(); left += kLanes) {
        const std::size_t width = std::min(kLanes, scans_.size() - left);
        Lanes& lanes = lanes_[left / kLanes];
        double greatest[kLanes];
        for (std::size_t j = 0; j < width; ++j) {
          double top = -kInfinity;
          double least = lanes.least[j];
          double sum = 0;
          std::uint64_t checksum = lanes.checksum[j];
          for (std::size_t k = 0; k < kLot; ++k) {
            const double value = read(row + k, left + j);
            top = std::max(top, value);
            least = std::min(least, value);
            sum += value;
            checksum += hashed(value);
          }
          greatest[j] = top + 0 * sum;  // NaN unless all are finite
          lanes.least[j] = least;
          lanes.checksum[j] = checksum;
        }
        for (std::size_t j = 0; j < width; ++j) {
          if (!(greatest[j] <= scans_[left + j].threshold)) note_lot(row, left + j, count);
        }
      }
    }
    return row;
  }

  void finish() {
    for (std::size_t j = 0; j < scans_.size(); ++j) {
      ColumnSummary& summary = scans_[j].summary;
      summary.least = std::min(summary.least, lanes_[j / kLanes].least[j % kLanes]);
      summary.checksum += lanes_[j / kLanes].checksum[j % kLanes];
    }
  }

 private:
  // The rows whose greatest value is compared with a threshold, and the columns taken at a time.
  static constexpr std::size_t kLot = 8;
  static constexpr std::size_t kLanes = 64;
  struct Lanes {
    double least[kLanes];
    std::uint64_t checksum[kLanes];
  };

  [[nodiscard]] double read(std::size_t row, std::size_t j) const {
    return Reader<double>{{first_.data + j * sizeof(double), first_.stride, first_.type}}(row);
  }

  // Which value stands out cannot be predicted, so it is found without a branch.
  void note_lot(std::size_t row, std::size_t j, std::size_t count) {
    Scan& scan = scans_[j];
    double notable[kLot];
    std::size_t found = 0;
    for (std::size_t k = 0; k < kLot; ++k) {
      const double value = notable[found] = read(row + k, j);
      found += value + 0 * value <= scan.threshold ? 0 : 1;  // NaN unless finite
    }
    for (std::size_t k = 0; k < found; ++k) scan.note(notable[k], count);
  }

  Column first_;
  std::vector<Scan>& scans_;
  std::vector<Lanes> lanes_;
};

// A threshold that very likely has at least `count` of the n values above it.
double guess_threshold(Column column, std::size_t n, std::size_t count) {
  const double expected = static_cast<double>(count) / kRowsPerPilotRow;
  const auto rank = static_cast<std::size_t>(expected + kPilotMargin * (std::sqrt(expected) + 1));
  Scan pilot;
  with_reader(column, [&](auto read) {
    for (std::size_t row = 0; row < n; row += kRowsPerPilotRow) pilot.note(read(row), rank);
  });
  if (pilot.kept.size() < rank) return -kInfinity;
  keep_greatest(pilot.kept, rank);
  return std::nextafter(*std::min_element(pilot.kept.begin(), pilot.kept.end()), -kInfinity);
}

std::size_t tile_rows(const std::vector<Column>& columns) {
  const auto stride = static_cast<std::size_t>(std::abs(columns[0].stride));
  if (stride <= sizeof(double)) return kContiguousTileRows;
  return std::max<std::size_t>(1, kTileBytes / stride / kLeastTileRows) * kLeastTileRows;
}

// In a row-major table, neighbouring columns share cache lines. So each asks for a few rows of the
// next tile, and memory works while the columns take their turns.
void prefetch_share(Column column, std::size_t j, std::size_t first, std::size_t last) {
  constexpr std::size_t kSharers = 8;
  if (std::abs(column.stride) <= static_cast<std::ptrdiff_t>(sizeof(double))) return;
  for (std::size_t row = first + j % kSharers; row < last; row += kSharers) {
    RISKBOUNDS_PREFETCH(column.data + static_cast<std::ptrdiff_t>(row) * column.stride);
  }
}

// A step that visits each of the tiles once.
std::size_t scattering_step(std::size_t tiles) {
  auto step = static_cast<std::size_t>(kGoldenSection * static_cast<double>(tiles)) + 1;
  while (std::gcd(step, tiles) != 1) ++step;
  return step;
}

}  // namespace

// The threads share out the columns, so that no value is selected twice.
std::vector<ColumnSummary> select_greatest(const Context& context,
                                           const std::vector<Column>& columns, std::size_t n,
                                           std::size_t count, double* greatest) {
  const std::size_t rows = tile_rows(columns);
  const std::size_t tiles = (n + rows - 1) / rows;
  // Runs of tiles are read in order, for the prefetcher's sake.
  const std::size_t run = std::max<std::size_t>(1, tiles / 64);
  const std::size_t runs = (tiles + run - 1) / run;
  const std::size_t step = count == n ? 1 : scattering_step(runs);
  std::vector<ColumnSummary> summaries(columns.size());
  const auto work = [&](std::size_t left, std::size_t right) {
    std::vector<Scan> scans(right - left);
    for (std::size_t j = left; j < right && count < n; ++j) {
      scans[j - left].threshold = guess_threshold(columns[j], n, count);
    }
    const bool by_rows = count < n && side_by_side(&columns[left], right - left);
    RowScan row_scan(&columns[left], scans);
    for (std::size_t turn = 0; turn < runs * run; ++turn) {
      if (turn % run == 0) context.team.checkpoint();
      std::size_t first = std::min(n, (turn / run * step % runs * run + turn % run) * rows);
      const std::size_t last = std::min(n, first + rows);
      if (by_rows) first = row_scan.select(first, last, count);
      for (std::size_t j = left; j < right && first < last; ++j) {
        prefetch_share(columns[j], j, last, std::min(n, last + rows));
        if (count == n) {
          scans[j - left].copy(columns[j], first, last, greatest + j * n);
        } else {
          scans[j - left].select(columns[j], first, last, count);
        }
      }
    }
    row_scan.finish();
    for (std::size_t j = left; j < right; ++j) {
      Scan& scan = scans[j - left];
      if (count < n && scan.kept.size() < count) {  // the guess was too high
        scan = Scan();
        scan.select(columns[j], 0, n, count);
      }
      keep_greatest(scan.kept, count);
      std::copy(scan.kept.begin(), scan.kept.end(), greatest + j * count);
      summaries[j] = scan.summary;
    }
  };
  context.team.share(columns.size(), context.workers_for(n * columns.size()), work);
  return summaries;
}

}  // namespace riskbounds
