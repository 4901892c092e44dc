// The passes of the sort, as plain loops that the compiler vectorises, around the networks.
#pragma once

#include "isa/network.hpp"

namespace riskbounds {

template <class V>
class SortPasses {
 public:
  // In several lanes, since one vector would wait for itself. The last lot may overlap.
  static RISKBOUNDS_INLINE Range range(const Key* keys, std::size_t n) {
    constexpr std::size_t kWidth = 16;
    if (n < kWidth || V::kLanes == 1) return short_range(keys, n);
    Key low[kWidth];
    Key high[kWidth];
    for (std::size_t k = 0; k < kWidth; ++k) low[k] = high[k] = keys[n - kWidth + k];
    for (; n > kWidth; n -= kWidth, keys += kWidth) {
      RISKBOUNDS_KEEP_LOOP
      for (std::size_t k = 0; k < kWidth; ++k) {
        low[k] = keys[k] < low[k] ? keys[k] : low[k];
        high[k] = keys[k] > high[k] ? keys[k] : high[k];
      }
    }
    return {short_range(low, kWidth).low, short_range(high, kWidth).high};
  }

  static void summarize(const Key* keys, std::size_t n, Block* blocks) {
    for (; n > kBlock; n -= kBlock, keys += kBlock) *blocks++ = describe(keys, kBlock, kBlock);
    if (n > 0) *blocks = describe(keys, n, n - 1);
  }

  static void classify(const Key* __restrict keys, std::size_t n, Binning binning,
                       Bin* __restrict bins) {
    const auto origin = bit_cast<std::int32_t>(binning.spread);
    in_lots(n, [&](std::size_t k) {
      // Through the mantissa of 2^52: AVX2 has no conversion.
      const Bits distance = (static_cast<Bits>(keys[k]) - binning.low) >> binning.coarsening;
      const auto offset = bit_cast<std::int32_t>(static_cast<float>(
          bit_cast<double>(distance | bit_cast<Bits>(0x1p52)) - (0x1p52 + binning.centre)));
      const std::int32_t steps =
          bit_cast<std::int32_t>(bit_cast<float>(offset & INT32_MAX) + binning.spread) - origin;
      std::int32_t step = offset < 0 ? -steps : steps;
      step = step < binning.first_step ? binning.first_step : step;
      step = step > binning.last_step ? binning.last_step : step;
      bins[k] = static_cast<Bin>((step - binning.first_step) >> binning.step_bits);
    });
  }

  // A word holds a key's leading 24 bits and then its position.
  static void sort_short(const Key* __restrict keys, std::size_t n, Position* __restrict order) {
    const Range all = range(keys, n);
    const int shift = excess_bits(static_cast<Bits>(all.high) - all.low, 24);
    alignas(64) Word words[kMaxShort];
    Network<V>::sort(words, n, [&]() RISKBOUNDS_INLINE_LAMBDA {
      in_lots(n, [&](std::size_t k) {
        const auto leading = static_cast<Word>((static_cast<Bits>(keys[k]) - all.low) >> shift);
        words[k] = leading << 8 | static_cast<Word>(k);
      });
    });
    in_lots(n, [&](std::size_t k) { order[k] = static_cast<Position>(words[k]); });
    Word closest = ~Word{0};
    in_lots(n - 1, [&](std::size_t k) {
      const Word difference = words[k] ^ words[k + 1];
      closest = difference < closest ? difference : closest;
    });
    if (shift > 0 && closest >> 8 == 0) settle_ties(keys, words, n, order);
  }

 private:
  using Bits = std::uint64_t;

  static RISKBOUNDS_INLINE Range short_range(const Key* keys, std::size_t n) {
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
    Key descents = 0;
    for (std::size_t k = 0; k < pairs; ++k) descents |= keys[k + 1] < keys[k] ? -1 : 0;
    if (descents == 0) return {{keys[0], keys[n - 1]}, true};
    return {short_range(keys, n), false};
  }

  // Keys too close for their words to tell apart are sorted again, on their own finer scale.
  static void settle_ties(const Key* keys, const Word* words, std::size_t n, Position* order) {
    for (std::size_t k = 1; k < n; ++k) {
      if (keys[order[k - 1]] <= keys[order[k]]) continue;
      const Word leading = words[k] >> 8;
      std::size_t first = k - 1;
      while (first > 0 && words[first - 1] >> 8 == leading) --first;
      while (k + 1 < n && words[k + 1] >> 8 == leading) ++k;
      const std::size_t count = k + 1 - first;
      Key tied[kMaxShort];
      for (std::size_t i = 0; i < count; ++i) tied[i] = keys[order[first + i]];
      sort_short(tied, count, order + first);
      for (std::size_t i = first; i <= k; ++i) {
        order[i] = static_cast<Position>(words[first + order[i]]);
      }
    }
  }
};

}  // namespace riskbounds
