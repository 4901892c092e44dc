// The linear passes, as plain loops that the compiler vectorises for each instruction set.
// The rule on standard templates in quicksort.hpp holds here too.
#pragma once

#include "isa/quicksort.hpp"

namespace riskbounds {

template <class V>
class Passes {
 public:
  static constexpr Kernels kernels(const char* name) {
    using Sort = Quicksort<V>;
    return {name,      add,  gather,          scatter,    range, summarize,
            ascending, pack, Sort::partition, Sort::sort, unpack};
  }

 private:
  using Bits = std::uint64_t;
  static constexpr std::size_t kChunk = 32;

  template <class To, class From>
  static RISKBOUNDS_INLINE To bit_cast(From from) {
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
  }

  // Calls body(first, count) on whole chunks, where the count is a constant, and on the rest.
  template <class Body>
  static RISKBOUNDS_INLINE void by_chunks(std::size_t n, Body body) {
    std::size_t first = 0;
    for (; first + kChunk <= n; first += kChunk) body(first, kChunk);
    if (first < n) body(first, n - first);
  }

  // Loads one by one: the gather instructions are slower on AMD, and on much of Intel since the
  // microcode against Downfall.
  template <class Index>
  static RISKBOUNDS_INLINE void fetch(const Key* table, const Index* at, Index mask,
                                      std::size_t count, Key* out) {
    const std::size_t whole = count - count % V::kLanes;
    for (std::size_t k = 0; k < whole; k += V::kLanes) {
      V::store(out + k, V::assemble([&](std::size_t lane) { return table[at[k + lane] & mask]; }));
    }
    for (std::size_t k = whole; k < count; ++k) out[k] = table[at[k] & mask];
  }

  static RISKBOUNDS_INLINE void deposit(Key* table, const Row* at, std::size_t count,
                                        const Key* in) {
    RISKBOUNDS_UNROLL
    for (std::size_t k = 0; k < count; ++k) table[at[k]] = in[k];
  }

  // Rounds in two halves, through the mantissas of large constants: AVX2 has no conversion.
  static RISKBOUNDS_INLINE Key integer(double value, const Scale& scale) {
    constexpr double kUpper = 0x1.8p84;
    constexpr double kLower = 0x1.8p52;
    const double raised = value > scale.low ? value : scale.low;
    const double clamped = raised < scale.high ? raised : scale.high;
    const double scaled = (clamped - scale.base) * scale.factor * scale.factor2;
    const double upper = scaled + kUpper;
    const double lower = (scaled - (upper - kUpper)) + kLower;
    return static_cast<Key>((bit_cast<Bits>(upper) << 32) + bit_cast<Bits>(lower) -
                            bit_cast<Bits>(kLower));
  }

  // The processor's own prefetching stops at every page, and columns come from main memory.
  static RISKBOUNDS_INLINE void look_ahead(const void* address, std::size_t bytes) {
    for (std::size_t line = 0; line < bytes; line += 64) {
      RISKBOUNDS_PREFETCH(reinterpret_cast<const void*>(  // NOLINT(performance-no-int-to-ptr)
          reinterpret_cast<std::uintptr_t>(address) + 8 * bytes + line));
    }
  }

  static void add(const double* values, const Row* rows, std::size_t n, Scale scale, Key* sums) {
    by_chunks(n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      Key chunk[kChunk];
      fetch(sums, rows + first, ~Row{0}, count, chunk);
      for (std::size_t k = 0; k < count; ++k) chunk[k] += integer(values[first + k], scale);
      deposit(sums, rows + first, count, chunk);
    });
  }

  static void gather(const double* values, const Row* rows, std::size_t n, Scale scale,
                     const Key* sums, Key* keys) {
    by_chunks(n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      look_ahead(values + first, kChunk * sizeof(double));
      look_ahead(rows + first, kChunk * sizeof(Row));
      Key chunk[kChunk];
      fetch(sums, rows + first, ~Row{0}, count, chunk);
      for (std::size_t k = 0; k < count; ++k) {
        keys[first + k] = integer(values[first + k], scale) - chunk[k];
      }
    });
  }

  static bool scatter(const double* values, const Row* rows, std::size_t n, Scale scale, Key* sums,
                      const Key* keys) {
    Key changed = 0;
    by_chunks(n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      Key chunk[kChunk];
      for (std::size_t k = 0; k < count; ++k) {
        chunk[k] = integer(values[first + k], scale) - keys[first + k];
      }
      if (changed == 0) {
        Key old[kChunk];
        fetch(sums, rows + first, ~Row{0}, count, old);
        for (std::size_t k = 0; k < count; ++k) changed |= chunk[k] ^ old[k];
      }
      // Stores that miss the cache wait for each other, unless their lines are on the way.
      if (first + 2 * kChunk <= n) {
        RISKBOUNDS_UNROLL
        for (std::size_t k = 0; k < kChunk; ++k)
          RISKBOUNDS_PREFETCH(sums + rows[first + kChunk + k]);
      }
      deposit(sums, rows + first, count, chunk);
    });
    return changed != 0;
  }

  static RISKBOUNDS_INLINE bool ascends(const Key* keys, std::size_t pairs) {
    Key descents = 0;
    for (std::size_t k = 0; k < pairs; ++k) descents |= keys[k + 1] < keys[k] ? -1 : 0;
    return descents == 0;
  }

  static RISKBOUNDS_INLINE Range range(const Key* keys, std::size_t n) {
    Key low = keys[0];
    Key high = keys[0];
    for (std::size_t k = 0; k < n; ++k) {
      low = keys[k] < low ? keys[k] : low;
      high = keys[k] > high ? keys[k] : high;
    }
    return {low, high};
  }

  // `pairs` may reach into the next block, which keeps the loop a whole number of vectors.
  static RISKBOUNDS_INLINE Block describe(const Key* keys, std::size_t n, std::size_t pairs) {
    if (ascends(keys, pairs)) return {{keys[0], keys[n - 1]}, true};
    return {range(keys, n), false};
  }

  static void summarize(const Key* keys, std::size_t n, Block* blocks) {
    for (; n > kBlock; n -= kBlock, keys += kBlock) *blocks++ = describe(keys, kBlock, kBlock);
    if (n > 0) *blocks = describe(keys, n, n - 1);
  }

  static std::size_t ascending(const Key* keys, std::size_t n) {
    std::size_t k = 0;
    while (k + kChunk < n && ascends(keys + k, kChunk)) k += kChunk;
    while (k + 1 < n && keys[k] <= keys[k + 1]) ++k;
    return k + 1;
  }

  static RISKBOUNDS_INLINE int coarsening(Range range) {
    return (static_cast<Bits>(range.high) - static_cast<Bits>(range.low)) >> 61 != 0 ? 3 : 0;
  }

  // A key's distance from the least goes in as a float with a 6-bit exponent: with heavy tails a
  // few keys are huge, and a fixed-point word would spend all its bits on them.
  static void pack(Key* __restrict keys, const Row* __restrict rows, std::size_t n,
                   std::size_t first, Packing packing, Key* __restrict words) {
    const auto low = static_cast<Bits>(packing.range.low);
    const int shift = coarsening(packing.range);
    const Bits mask = ~Bits{0} << packing.position_bits;
    for (std::size_t k = 0; k < n; ++k) {
      const auto key = static_cast<Bits>(keys[k]);
      const Bits distance = ((key - low) >> shift) + 2;
      // The halves go into the mantissas of 2^84 and 2^52: AVX2 has no conversion.
      const auto upper = bit_cast<double>((distance >> 32) | 0x4530000000000000);
      const auto lower = bit_cast<double>((distance & 0xFFFFFFFF) | 0x4330000000000000);
      const Bits rounded = bit_cast<Bits>((upper - 0x1.00000001p84) + lower);
      words[k] = static_cast<Key>((((rounded - (Bits{1023} << 52)) << 5) & mask) | (first + k));
      keys[k] = static_cast<Key>(key << packing.row_bits | rows[k]);
    }
  }

  static void unpack(const Key* __restrict words, std::size_t n, const Key* packed, Packing packing,
                     Key* __restrict keys, Row* __restrict rows) {
    const int shift = coarsening(packing.range);
    const int row_bits = packing.row_bits;
    const Key positions = (Key{1} << packing.position_bits) - 1;
    const Bits floor = static_cast<Bits>(packing.range.low) - (Bits{1} << (63 - row_bits));
    by_chunks(n, [&](std::size_t first, std::size_t count) RISKBOUNDS_INLINE_LAMBDA {
      Key chunk[kChunk];
      fetch(packed, words + first, positions, count, chunk);
      for (std::size_t k = 0; k < count; ++k) {
        // The word gives a bound a little below the key, and the trailing bits the rest.
        const auto word = static_cast<Bits>(words[first + k]);
        const Bits below = floor + ((word << 6 | Bits{1} << 63) >> (63 - (word >> 57)) << shift);
        const auto rest = static_cast<Bits>(chunk[k]);
        keys[first + k] = static_cast<Key>(below + ((rest - (below << row_bits)) >> row_bits));
        rows[first + k] = static_cast<Row>(rest & ((Bits{1} << row_bits) - 1));
      }
    });
  }
};

// For each mask of lanes, the order that puts those lanes first; a lane takes Parts entries.
template <class Index, int Lanes, int Parts>
struct PartitionTable {
  alignas(64) Index order[1 << Lanes][Lanes * Parts] = {};

  constexpr PartitionTable() {
    for (int mask = 0; mask < 1 << Lanes; ++mask) {
      int next = 0;
      for (int wanted = 1; wanted >= 0; --wanted) {
        for (int entry = 0; entry < Lanes * Parts; ++entry) {
          if ((mask >> (entry / Parts) & 1) == wanted) {
            order[mask][next++] = static_cast<Index>(entry);
          }
        }
      }
    }
  }
};

}  // namespace riskbounds
