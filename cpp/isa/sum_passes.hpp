// The passes between a column and the row sums, as plain loops that the compiler vectorises.
// V gives kKeys, the keys in a vector, and `assemble`, which stores one from its lanes.
#pragma once

#include "isa/integers.hpp"

namespace riskbounds {

template <class V>
class SumPasses {
 public:
  static void add(const double* values, const Row* rows, std::size_t n, Scale scale, Key* sums) {
    by_chunks(values, rows, n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      Key chunk[kChunk];
      integers(values + first, count, scale, [&](std::size_t k, Key value) { chunk[k] = value; });
      RISKBOUNDS_UNROLL
      for (std::size_t k = 0; k < count; ++k) sums[rows[first + k]] += chunk[k];
    });
  }

  static void gather(const double* values, const Row* rows, std::size_t n, Scale scale,
                     const Key* sums, Key* keys) {
    by_chunks(values, rows, n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      alignas(64) Key chunk[kChunk];
      fetch(sums, rows + first, count, chunk);
      integers(values + first, count, scale,
               [&](std::size_t k, Key value) { keys[first + k] = value - chunk[k]; });
    });
  }

  // The cache misses in `sums` set the pace, so following the order here costs nothing more.
  static bool scatter(const double* values, Ordered from, Scale scale, Key* sums, Row* rows) {
    bool changed = false;
    const std::size_t n = from.count;
    by_chunks(values, rows, n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      alignas(64) Key own[kChunk];
      integers(values + first, count, scale, [&](std::size_t k, Key value) { own[k] = value; });
      for (std::size_t k = 0; k < count && !changed; ++k) {
        const std::size_t at = position(from.order[first + k]);
        changed = sums[from.rows[at]] != own[k] - from.keys[at];
      }
      RISKBOUNDS_UNROLL
      for (std::size_t k = 0; k < count; ++k) {
        const std::size_t at = position(from.order[first + k]);
        const Row row = from.rows[at];
        RISKBOUNDS_PREFETCH(sums + row);  // or stores that miss the cache would wait for each other
        sums[row] = own[k] - from.keys[at];
        rows[first + k] = row;
      }
    });
    return changed;
  }

 private:
  static constexpr std::size_t kChunk = 32;

  // The processor's own prefetching stops at every page, and columns come from main memory.
  static RISKBOUNDS_INLINE void look_ahead(const void* address, std::size_t bytes) {
    constexpr std::size_t kDistance = 2048;
    for (std::size_t line = 0; line < bytes; line += 64) {
      RISKBOUNDS_PREFETCH(reinterpret_cast<const void*>(  // NOLINT(performance-no-int-to-ptr)
          reinterpret_cast<std::uintptr_t>(address) + kDistance + line));
    }
  }

  // Calls body(first, count) on whole chunks, where the count is a constant, and on the rest.
  template <class Body>
  static RISKBOUNDS_INLINE void by_chunks(const double* values, const Row* rows, std::size_t n,
                                          Body body) {
    std::size_t first = 0;
    for (; first + kChunk <= n; first += kChunk) {
      look_ahead(values + first, kChunk * sizeof(double));
      look_ahead(rows + first, kChunk * sizeof(Row));
      body(first, kChunk);
    }
    if (first < n) body(first, n - first);
  }

  // Loads one by one: the gather instructions are slower on AMD, and on much of Intel.
  static RISKBOUNDS_INLINE void fetch(const Key* table, const Row* at, std::size_t count,
                                      Key* out) {
    const std::size_t whole = count - count % V::kKeys;
    for (std::size_t k = 0; k < whole; k += V::kKeys) {
      V::assemble(out + k, [&](std::size_t lane) { return table[at[k + lane]]; });
    }
    for (std::size_t k = whole; k < count; ++k) out[k] = table[at[k]];
  }

  // Calls use(k, integer(values[k])). Since the values ascend, most chunks lie in one binade.
  template <class Use>
  static RISKBOUNDS_INLINE void integers(const double* values, std::size_t n, Scale scale,
                                         Use use) {
    const auto integer = [&](double value, Binade binade) {
      return static_cast<Key>(whole_part(value, binade) - scale.base);
    };
    if (values[0] < scale.low || values[n - 1] > scale.high) {
      for (std::size_t k = 0; k < n; ++k) {
        const double value = clamped(values[k], scale.low, scale.high);
        use(k, integer(value, binade_of(value, scale.exponent)));
      }
    } else if ((bit_cast<Bits>(values[0]) ^ bit_cast<Bits>(values[n - 1])) >> 52 == 0) {
      const Binade binade = binade_of(values[0], scale.exponent);
      for (std::size_t k = 0; k < n; ++k) use(k, integer(values[k], binade));
    } else {
      for (std::size_t k = 0; k < n; ++k) {
        use(k, integer(values[k], binade_of(values[k], scale.exponent)));
      }
    }
  }
};

}  // namespace riskbounds
