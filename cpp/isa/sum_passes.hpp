// The passes between a column and the row sums, as plain loops that the compiler vectorises.
// V gives kKeys, the keys in a vector, and `assemble`, which stores one from its lanes.
#pragma once

#include "isa/hints.hpp"
#include "isa/kernels.hpp"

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
    alignas(64) Key own[kMaxShort];
    look_ahead(values, from.count * sizeof(double));
    look_ahead(rows, from.count * sizeof(Row));
    integers(values, from.count, scale, [&](std::size_t k, Key value) { own[k] = value; });
    std::size_t k = 0;
    for (; k < from.count; ++k) {
      rows[k] = from.rows[from.order[k]];
      if (sums[rows[k]] != own[k] - from.keys[from.order[k]]) break;
    }
    const bool changed = k < from.count;
    RISKBOUNDS_UNROLL_4
    for (; k < from.count; ++k) {
      const std::size_t position = from.order[k];
      const Row row = from.rows[position];
      RISKBOUNDS_PREFETCH(sums + row);  // or stores that miss the cache would wait for each other
      sums[row] = own[k] - from.keys[position];
      rows[k] = row;
    }
    return changed;
  }

 private:
  using Bits = std::uint64_t;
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

  // Calls use(k, integer(values[k])). It rounds through the mantissas of large constants, in two
  // halves where need be: AVX2 has no conversion.
  template <class Use>
  static RISKBOUNDS_INLINE void integers(const double* values, std::size_t n, Scale scale,
                                         Use use) {
    const auto rounded = [](double small) {
      return bit_cast<Bits>(small + 0x1.8p52) - bit_cast<Bits>(0x1.8p52);
    };
    if (values[0] > scale.plain_above && values[n - 1] < scale.plain_below) {
      const double factor = scale.factor * scale.factor2;
      for (std::size_t k = 0; k < n; ++k) {
        use(k, static_cast<Key>(rounded((values[k] - scale.base) * factor)));
      }
      return;
    }
    for (std::size_t k = 0; k < n; ++k) {
      const double raised = values[k] > scale.low ? values[k] : scale.low;
      const double clamped = raised < scale.high ? raised : scale.high;
      const double scaled = (clamped - scale.base) * scale.factor * scale.factor2;
      const double upper = scaled + 0x1.8p84;
      use(k,
          static_cast<Key>((bit_cast<Bits>(upper) << 32) + rounded(scaled - (upper - 0x1.8p84))));
    }
  }
};

}  // namespace riskbounds
