// The inner loops of the passes over a table. Where V has no vectors of doubles for it, and for the
// last few lanes, it is a plain loop that the compiler may vectorise.
#pragma once

#include "isa/kernels.hpp"

namespace riskbounds {

template <class V, class = void>
constexpr bool kHasScreen = false;
template <class V>
constexpr bool kHasScreen<V, decltype(void(V::kScreenedLanes))> = true;

template <class V>
class Screen {
 public:
  static void screen(Strip strip, Screened found) {
    switch (strip.type) {
      case NumberType::kFloat32:
        return screen_as<float>(strip, found);
      case NumberType::kInt64:
        return screen_as<std::int64_t>(strip, found);
      case NumberType::kInt32:
        return screen_as<std::int32_t>(strip, found);
      default:
        return screen_as<double>(strip, found);
    }
  }

  static Bits hash(const double* __restrict values, const Bits* __restrict keys, std::size_t n) {
    constexpr Bits kHalf = 0xFFFFFFFF;
    Bits sum = 0;
    for (std::size_t k = 0; k < n; ++k) {
      const auto bits = bit_cast<Bits>(values[k]);
      sum += ((bits + keys[k]) & kHalf) * (((bits >> 32) + (keys[k] >> 32)) & kHalf);
    }
    return sum;
  }

  static bool are_whole(const double* values, std::size_t n) {
    // From here on all doubles are whole, so adding it rounds a smaller one.
    constexpr double kAllWhole = 0x1p52;
    Bits fractions = 0;
    for (std::size_t k = 0; k < n; ++k) {
      const auto size = bit_cast<double>(bit_cast<Bits>(values[k]) << 1 >> 1);
      fractions |= bit_cast<Bits>(size - ((size + kAllWhole) - kAllWhole));
    }
    return fractions == 0;
  }

  static void mark_above(double* __restrict marks, const double* __restrict values, std::size_t n,
                         double limit) {
    for (std::size_t k = 0; k < n; ++k) marks[k] += values[k] > limit ? 1 : 0;
  }

 private:
  // A lot is read across its rows, which the processor's own prefetching does not foresee.
  static RISKBOUNDS_INLINE void look_ahead(const void* address, std::size_t bytes) {
    constexpr std::size_t kDistance = 8192;
    for (std::size_t line = 0; line < bytes; line += 64) {
      RISKBOUNDS_PREFETCH(reinterpret_cast<const void*>(  // NOLINT(performance-no-int-to-ptr)
          reinterpret_cast<std::uintptr_t>(address) + kDistance + line));
    }
  }

  template <class Number>
  static void screen_as(Strip strip, Screened found) {
    const bool contiguous =
        strip.stride == static_cast<std::ptrdiff_t>(strip.lanes * sizeof(Number));
    for (std::size_t row = 0; row < strip.rows; row += kLotRows) {
      const std::byte* const lot = strip.data + static_cast<std::ptrdiff_t>(row) * strip.stride;
      std::size_t j = 0;
      if constexpr (kHasScreen<V>) {
        for (; j + V::kScreenedLanes <= strip.lanes; j += V::kScreenedLanes) {
          if (contiguous)
            look_ahead(lot + j * kLotRows * sizeof(Number),
                       V::kScreenedLanes * kLotRows * sizeof(Number));
          V::template screen<Number>(lot + j * sizeof(Number), strip.stride, found, j);
        }
      }
      screen_lot<Number>(lot + j * sizeof(Number), strip.stride, strip.lanes - j,
                         found.thresholds + j, found.least + j, found.checksums + j,
                         found.marks + j);
    }
  }

  template <class Number>
  static RISKBOUNDS_INLINE void screen_lot(const std::byte* __restrict lot, std::ptrdiff_t stride,
                                           std::size_t width, const double* __restrict thresholds,
                                           double* __restrict least, Bits* __restrict checksums,
                                           Bits* __restrict marks) {
    for (std::size_t j = 0; j < width; ++j) {
      double low = least[j];
      Bits checksum = checksums[j];
      Bits mark = marks[j];
      RISKBOUNDS_UNROLL
      for (std::size_t k = 0; k < kLotRows; ++k) {
        Number number;
        std::memcpy(&number, lot + static_cast<std::ptrdiff_t>(k) * stride + j * sizeof number,
                    sizeof number);
        const auto value = static_cast<double>(number);
        low = lesser(low, value);
        checksum += hashed(value);
        mark = 2 * mark + (value <= thresholds[j] ? 0 : 1);
      }
      least[j] = low;
      checksums[j] = checksum;
      marks[j] = mark;
    }
  }
};

}  // namespace riskbounds
