#include "samples/rows.hpp"

#include <array>

#include "samples/pass.hpp"

namespace riskbounds {
namespace {

constexpr Bits mixed(Bits bits) {
  bits *= 0x9E3779B97F4A7C15;
  return bits ^ (bits >> 29);
}

// The columns take turns at so many rows, which stay in the cache if they lie side by side.
constexpr std::size_t kRows = 512;

// Two words for each row of a block, with no pattern that a change of the table could follow.
constexpr std::array<Word, 2 * kRows> kKeys = [] {
  std::array<Word, 2 * kRows> keys{};
  Bits last = 0;
  for (Word& each : keys) each = static_cast<Word>(last = mixed(last + 1));
  return keys;
}();

// Some rows of a column as doubles: those from `first` on, or the `rows` from there on.
class Reader {
 public:
  const double* operator()(const Column& column, std::size_t first, std::size_t count,
                           const std::int64_t* rows = nullptr) {
    const std::byte* const data = column.data;
    const std::ptrdiff_t stride = column.stride;
    if (rows == nullptr && column.type == NumberType::kFloat64 && stride == sizeof(double) &&
        reinterpret_cast<std::uintptr_t>(data) % alignof(double) == 0) {
      return reinterpret_cast<const double*>(data) + first;
    }
    with_type(column.type, [&](auto type) {
      for (std::size_t k = 0; k < count; ++k) {
        const auto row = rows != nullptr ? rows[first + k] : static_cast<std::int64_t>(first + k);
        decltype(type) number;
        std::memcpy(&number, data + row * stride, sizeof number);
        values_[k] = static_cast<double>(number);
      }
    });
    return values_;
  }

 private:
  double values_[kRows];
};

// Calls use(first, count) for blocks of n rows.
template <class Use>
void in_blocks(Team& team, std::size_t n, Use use) {
  for (std::size_t first = 0; first < n; first += kRows) {
    team.checkpoint();
    use(first, std::min(kRows, n - first));
  }
}

}  // namespace

// A block adds up the products of each value's two halves, after its row's keys are added to them.
// That is the universal hash NH of Black, Halevi, Krawczyk, Krovetz and Rogaway.
std::vector<std::uint64_t> ordered_checksums(Team& team, const std::vector<Column>& columns,
                                             std::size_t n) {
  std::vector<std::uint64_t> checksums(columns.size());
  Reader read;
  in_blocks(team, n, [&](std::size_t first, std::size_t count) {
    for (std::size_t j = 0; j < columns.size(); ++j) {
      const double* const values = read(columns[j], first, count);
      Bits sum = 0;
      for (std::size_t k = 0; k < count; ++k) {
        const auto* const bytes = reinterpret_cast<const std::byte*>(values + k);
        Word low = 0;
        Word high = 0;
        std::memcpy(&low, bytes, sizeof low);
        std::memcpy(&high, bytes + sizeof low, sizeof high);
        low += kKeys[k];
        high += kKeys[kRows + k];
        sum += Bits{low} * high;
      }
      checksums[j] = mixed(checksums[j] + sum);
    }
  });
  return checksums;
}

std::vector<bool> whole_columns(Team& team, const std::vector<Column>& columns, std::size_t n,
                                bool ascending) {
  // From here on all doubles are whole, so adding it rounds a smaller one.
  constexpr double kAllWhole = 0x1p52;
  std::vector<bool> whole(columns.size(), true);
  Reader read;
  in_blocks(team, n, [&](std::size_t first, std::size_t count) {
    for (std::size_t j = 0; j < columns.size(); ++j) {
      if (!whole[j]) continue;
      Bits fractions = 0;
      const double* const values = read(columns[j], first, count);
      const std::size_t distinct = ascending && values[0] == values[count - 1] ? 1 : count;
      for (std::size_t k = 0; k < distinct; ++k) {
        const double size = std::abs(values[k]);
        fractions |= bit_cast<Bits>(size - ((size + kAllWhole) - kAllWhole));
      }
      whole[j] = fractions == 0;
    }
  });
  return whole;
}

void group_sums(const Context& context, const std::vector<Column>& columns,
                const std::vector<std::vector<std::size_t>>& groups, const std::int64_t* rows,
                std::size_t count, double* sums) {
  const auto add_up = [&](std::size_t from, std::size_t to) {
    Reader read;
    in_blocks(context.team, to - from, [&](std::size_t first, std::size_t size) {
      for (std::size_t g = 0; g < groups.size(); ++g) {
        double* const out = sums + g * count + from + first;
        std::fill_n(out, size, 0.0);
        for (const std::size_t j : groups[g]) {
          const double* const values = read(columns[j], from + first, size, rows);
          for (std::size_t k = 0; k < size; ++k) out[k] += values[k];
        }
      }
    });
  };
  context.team.share(count, context.workers_for(count * columns.size() / kQuickPass), add_up);
}

}  // namespace riskbounds
