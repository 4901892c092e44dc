#include "samples/rows.hpp"

#include <array>

#include "samples/pass.hpp"

namespace riskbounds {
namespace {

// The columns take turns at so many rows, which stay in the cache if they lie side by side.
constexpr std::size_t kRows = 512;
constexpr std::size_t kLanes = 8;

// Calls use(k, value) for the rows row_at(0) to row_at(count - 1) of a column.
template <class RowAt, class Use>
void read(const Column& column, std::size_t count, RowAt row_at, Use use) {
  with_type(column.type, [&](auto type) {
    const auto loop = [&, data = column.data](auto stride) {
      for (std::size_t k = 0; k < count; ++k) {
        decltype(type) number;
        std::memcpy(&number, data + static_cast<std::ptrdiff_t>(row_at(k)) * stride, sizeof number);
        use(k, static_cast<double>(number));
      }
    };
    constexpr std::integral_constant<std::ptrdiff_t, sizeof type> kContiguous;
    column.stride == kContiguous ? loop(kContiguous) : loop(column.stride);
  });
}

// Calls use(first, count) for blocks of n rows.
template <class Use>
void in_blocks(Team& team, std::size_t n, Use use) {
  for (std::size_t first = 0; first < n; first += kRows) {
    team.checkpoint();
    use(first, std::min(kRows, n - first));
  }
}

auto from(std::size_t first) {
  return [first](std::size_t k) { return first + k; };
}

}  // namespace

// Fletcher's: the sum of the hashes, and the sum of those sums, for each of a few lanes.
std::vector<std::uint64_t> ordered_checksums(Team& team, const std::vector<Column>& columns,
                                             std::size_t n) {
  std::vector<std::array<Bits, 2 * kLanes>> lanes(columns.size());
  in_blocks(team, n, [&](std::size_t first, std::size_t count) {
    Bits hashes[kRows] = {};
    for (std::size_t j = 0; j < columns.size(); ++j) {
      read(columns[j], count, from(first), [&](std::size_t k, double x) { hashes[k] = hashed(x); });
      auto own = lanes[j];
      for (std::size_t k = 0; k < count; k += kLanes) {
        for (std::size_t lane = 0; lane < kLanes; ++lane) {
          own[kLanes + lane] += own[lane] += hashes[k + lane];
        }
      }
      lanes[j] = own;
    }
  });
  std::vector<std::uint64_t> checksums(columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    for (const Bits part : lanes[j]) checksums[j] = checksums[j] * kHashOffset + part;
  }
  return checksums;
}

std::vector<bool> whole_columns(Team& team, const std::vector<Column>& columns, std::size_t n) {
  // From here on all doubles are whole, so adding it rounds a smaller one.
  constexpr double kAllWhole = 0x1p52;
  std::vector<bool> whole(columns.size(), true);
  in_blocks(team, n, [&](std::size_t first, std::size_t count) {
    for (std::size_t j = 0; j < columns.size(); ++j) {
      if (!whole[j]) continue;
      Bits fractions = 0;
      read(columns[j], count, from(first), [&](std::size_t, double value) {
        const double size = lesser(std::abs(value), kAllWhole);
        fractions |= bit_cast<Bits>(size - ((size + kAllWhole) - kAllWhole));
      });
      whole[j] = fractions == 0;
    }
  });
  return whole;
}

void group_sums(Team& team, const std::vector<Column>& columns,
                const std::vector<std::vector<std::size_t>>& groups, const std::int64_t* rows,
                std::size_t count, double* sums) {
  in_blocks(team, count, [&](std::size_t first, std::size_t size) {
    for (std::size_t g = 0; g < groups.size(); ++g) {
      double* const out = sums + g * count + first;
      std::fill_n(out, size, 0.0);
      const auto add = [out](std::size_t k, double value) { out[k] += value; };
      for (const std::size_t j : groups[g]) {
        if (rows == nullptr) {
          read(columns[j], size, from(first), add);
        } else {
          read(columns[j], size, [&](std::size_t k) { return rows[first + k]; }, add);
        }
      }
    }
  });
}

}  // namespace riskbounds
