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
constexpr std::size_t kRows = 256;
// A look at the clock takes about as long as one column's block.
constexpr std::size_t kBlocksPerCheck = 8;

// Two words for each row of a block, with no pattern that a change of the table could follow.
constexpr std::array<Bits, kRows> kKeys = [] {
  std::array<Bits, kRows> keys{};
  Bits last = 0;
  for (Bits& each : keys) each = last = mixed(last + 1);
  return keys;
}();

// Some rows of a column as doubles: those from `first` on, or the `rows` from there on.
class Reader {
 public:
  const double* operator()(const Column& column, std::size_t first, std::size_t count,
                           const std::int64_t* rows = nullptr) {
    if (rows != nullptr || !is_plain(column)) return copy(column, first, count, rows, values_);
    return reinterpret_cast<const double*>(start_of(column, first, count));
  }

  // Adding 0 drops the sign of a zero, as any sum from 0 does.
  static double* copy(const Column& column, std::size_t first, std::size_t count,
                      const std::int64_t* rows, double* out) {
    const std::ptrdiff_t stride = column.stride;
    if (rows != nullptr) {
      const auto picked = [=, data = column.data](std::size_t k) {
        return data + rows[first + k] * stride;
      };
      return copied(column, count, picked, out);
    }
    const std::byte* const start = start_of(column, first, count);
    if (is_plain(column)) {
      const auto* const values = reinterpret_cast<const double*>(start);
      std::transform(values, values + count, out, [](double value) { return value + 0.0; });
      return out;
    }
    const auto spaced = [=](std::size_t k) {
      return start + static_cast<std::ptrdiff_t>(k) * stride;
    };
    return copied(column, count, spaced, out);
  }

 private:
  static bool is_plain(const Column& column) {
    return column.type == NumberType::kFloat64 && column.stride == sizeof(double) &&
           reinterpret_cast<std::uintptr_t>(column.data) % alignof(double) == 0;
  }

  static const std::byte* start_of(const Column& column, std::size_t first, std::size_t count) {
    const std::byte* const start = column.data + static_cast<std::ptrdiff_t>(first) * column.stride;
    look_ahead(reinterpret_cast<std::uintptr_t>(start), static_cast<std::uintptr_t>(column.stride),
               count);
    return start;
  }

  // The columns take turns too quickly for the processor to foresee their next block. Those that
  // share cache lines each ask for their share of the rows.
  static void look_ahead(std::uintptr_t start, std::uintptr_t stride, std::size_t count) {
    constexpr std::size_t kSharers = 8;
    for (std::size_t k = start / sizeof(double) % kSharers; k < count; k += kSharers) {
      // NOLINTNEXTLINE(performance-no-int-to-ptr)
      RISKBOUNDS_PREFETCH(reinterpret_cast<const void*>(start + (k + kRows) * stride));
    }
  }

  template <class Address>
  static double* copied(const Column& column, std::size_t count, Address address, double* out) {
    with_type(column.type, [&](auto type) {
      RISKBOUNDS_UNROLL_4
      for (std::size_t k = 0; k < count; ++k) {
        decltype(type) number;
        std::memcpy(&number, address(k), sizeof number);
        out[k] = static_cast<double>(number) + 0.0;
      }
    });
    return out;
  }

  double values_[kRows];
};

// Calls use(first, count) for blocks of n rows.
template <class Use>
void in_blocks(Team& team, std::size_t n, Use use) {
  for (std::size_t first = 0; first < n; first += kRows) {
    if (first % (kBlocksPerCheck * kRows) == 0) team.checkpoint();
    use(first, std::min(kRows, n - first));
  }
}

// It differs from block to block, so that two cannot change places.
Bits hash_of_block(const Kernels& kernels, const double* values, std::size_t first,
                   std::size_t count) {
  return mixed(kernels.hash(values, kKeys.data(), count) + mixed(first + 1));
}

}  // namespace

std::vector<Surveyed> survey(const Context& context, const std::vector<Column>& columns,
                             std::size_t n, const Questions& questions) {
  const Kernels& kernels = context.kernels;
  const std::size_t d = columns.size();
  const std::size_t blocks = (n + kRows - 1) / kRows;
  const std::size_t shares = std::min(blocks, context.workers_for(n * d / kQuickPass));
  std::vector<std::vector<Surveyed>> found(std::max<std::size_t>(shares, 1),
                                           std::vector<Surveyed>(d));
  context.team.run(shares, shares, [&](std::size_t share) {
    const std::size_t from = blocks * share / shares * kRows;
    const std::size_t to = std::min(blocks * (share + 1) / shares * kRows, n);
    Reader read;
    in_blocks(context.team, to - from, [&](std::size_t offset, std::size_t count) {
      const std::size_t first = from + offset;
      for (std::size_t g = 0; g < questions.groups; ++g) {
        std::fill_n(questions.sums + g * n + first, count, 0.0);
      }
      std::array<double, kRows> beyond{};  // as wide as the values, for vectors' sake
      for (std::size_t j = 0; j < d; ++j) {
        const double* const values = read(columns[j], first, count);
        Surveyed& own = found[share][j];
        own.checksum += hash_of_block(kernels, values, first, count);
        own.whole = own.whole && kernels.are_whole(values, count);
        for (const std::size_t g : questions.groups_of[j]) {
          kernels.add_multiple(questions.sums + g * n + first, values, count, 1);
        }
        if (questions.limits.empty()) continue;
        kernels.mark_above(beyond.data(), values, count, questions.limits[j]);
      }
      for (std::size_t k = 0; k < count && !questions.limits.empty(); ++k) {
        questions.within[first + k] = beyond[k] == 0;
      }
    });
  });
  for (std::size_t share = 1; share < shares; ++share) {
    for (std::size_t j = 0; j < d; ++j) {
      found[0][j].checksum += found[share][j].checksum;
      found[0][j].whole = found[0][j].whole && found[share][j].whole;
    }
  }
  return found[0];
}

std::vector<bool> whole_columns(const Context& context, const std::vector<Column>& columns,
                                std::size_t n, bool ascending) {
  std::vector<bool> whole(columns.size(), true);
  Reader read;
  in_blocks(context.team, n, [&](std::size_t first, std::size_t count) {
    for (std::size_t j = 0; j < columns.size(); ++j) {
      if (!whole[j]) continue;
      // Of ascending values, the two ends mostly tell.
      const double lowest = *read(columns[j], first, 1);
      const bool tied = ascending && lowest == *read(columns[j], first + count - 1, 1);
      const std::size_t distinct = tied ? 1 : count;
      whole[j] = context.kernels.are_whole(read(columns[j], first, distinct), distinct);
    }
  });
  return whole;
}

void group_sums(const Context& context, const std::vector<Column>& columns,
                const std::vector<std::vector<std::size_t>>& groups, const std::int64_t* rows,
                std::size_t count, double* sums) {
  // The groups from `left` to before `right`, on the rows from `from` to before `to`.
  const auto add_up = [&](std::size_t left, std::size_t right, std::size_t from, std::size_t to) {
    Reader read;
    in_blocks(context.team, to - from, [&](std::size_t first, std::size_t size) {
      for (std::size_t g = left; g < right; ++g) {
        double* const out = sums + g * count + from + first;
        if (groups[g].size() == 1) {
          Reader::copy(columns[groups[g][0]], from + first, size, rows, out);
          continue;
        }
        std::fill_n(out, size, 0.0);
        for (const std::size_t j : groups[g]) {
          context.kernels.add_multiple(out, read(columns[j], from + first, size, rows), size, 1);
        }
      }
    });
  };
  const std::size_t workers = context.workers_for(count * columns.size() / kQuickPass);
  // Columns that lie apart are read one by one, and stay in the cache while rows are picked.
  const auto lies_apart = [](const Column& column) {
    return column.stride == static_cast<std::ptrdiff_t>(size_of(column.type));
  };
  if (groups.size() > 1 && std::all_of(columns.begin(), columns.end(), lies_apart)) {
    context.team.run(groups.size(), workers, [&](std::size_t g) { add_up(g, g + 1, 0, count); });
  } else {
    context.team.share(count, workers, [&](std::size_t from, std::size_t to) {
      add_up(0, groups.size(), from, to);
    });
  }
}

}  // namespace riskbounds
