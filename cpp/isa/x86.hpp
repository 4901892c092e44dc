// The 256-bit vectors of AVX2 and AVX-512. The parameter keeps each path's copy of the code apart.
#pragma once

#include <immintrin.h>

#include "isa/path.hpp"

namespace riskbounds {

template <int Path>
struct X86 : WholeWords {
  using Vector = __m256i;
  static constexpr std::size_t kLanes = 8;
  static constexpr int kRegisters = 32;

  static Vector load(const Word* from) {
    return _mm256_loadu_si256(reinterpret_cast<const Vector*>(from));
  }
  static void store(void* to, Vector v) { _mm256_storeu_si256(static_cast<Vector*>(to), v); }

  template <int Xor>
  static Vector swap_lanes(Vector v) {
    if constexpr (Xor < 4) {
      return _mm256_shuffle_epi32(v, 0xE4 ^ Xor * 0x55);
    } else {
      const Vector lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
      return _mm256_permutevar8x32_epi32(v, _mm256_xor_si256(lanes, _mm256_set1_epi32(Xor)));
    }
  }
  template <int Bit>
  static Vector blend(Vector clear, Vector set) {
    return _mm256_blend_epi32(clear, set, Bit == 1 ? 0xAA : (Bit == 2 ? 0xCC : 0xF0));
  }

  using Keys = __m256i;
  static constexpr std::size_t kKeys = 4;
  static constexpr bool kComparesKeys = true;
  static Keys broadcast(Bits bits) { return _mm256_set1_epi64x(static_cast<Key>(bits)); }
  static Keys bit_and(Keys a, Keys b) { return _mm256_and_si256(a, b); }
  static Keys bit_xor(Keys a, Keys b) { return _mm256_xor_si256(a, b); }
  static Keys add(Keys a, Keys b) { return _mm256_add_epi64(a, b); }
  // With a count for each lane, which is half the work of a shift by one count.
  static Keys shifted(Keys keys, Keys left, Keys right) {
    return _mm256_srlv_epi64(_mm256_sllv_epi64(keys, left), right);
  }
  template <class Lane>
  static RISKBOUNDS_INLINE void assemble(Key* to, Lane lane) {
    store(to, _mm256_set_epi64x(lane(3), lane(2), lane(1), lane(0)));
  }

  static constexpr std::size_t kScreenedLanes = 4;
  template <class Number>
  static RISKBOUNDS_INLINE void screen(const std::byte* lot, std::ptrdiff_t stride, Screened found,
                                       std::size_t lane) {
    const __m256d threshold = _mm256_loadu_pd(found.thresholds + lane);
    __m256d least = _mm256_loadu_pd(found.least + lane);
    Keys checksum = _mm256_loadu_si256(reinterpret_cast<const Keys*>(found.checksums + lane));
    Keys marks = _mm256_loadu_si256(reinterpret_cast<const Keys*>(found.marks + lane));
    RISKBOUNDS_UNROLL
    for (std::ptrdiff_t k = 0; k < std::ptrdiff_t{kLotRows}; ++k) {
      const std::byte* const from = lot + k * stride;
      const __m256d values = doubles(from, Number{});
      least = _mm256_min_pd(least, values);
      const Keys bits = _mm256_castpd_si256(values);
      const Keys folded =
          bit_xor(bit_xor(bits, _mm256_srli_epi64(bits, 32)), broadcast(kHashOffset));
      const Keys square = _mm256_mul_epu32(folded, folded);
      checksum = add(checksum, bit_xor(square, _mm256_srli_epi64(square, 32)));
      const Keys marked = _mm256_castpd_si256(_mm256_cmp_pd(values, threshold, _CMP_NLE_UQ));
      marks = _mm256_sub_epi64(add(marks, marks), marked);
    }
    _mm256_storeu_pd(found.least + lane, least);
    store(found.checksums + lane, checksum);
    store(found.marks + lane, marks);
  }

 private:
  static __m256d doubles(const std::byte* from, double /*type*/) {
    return _mm256_loadu_pd(reinterpret_cast<const double*>(from));
  }
  static __m256d doubles(const std::byte* from, float /*type*/) {
    return _mm256_cvtps_pd(_mm_loadu_ps(reinterpret_cast<const float*>(from)));
  }
  static __m256d doubles(const std::byte* from, std::int32_t /*type*/) {
    return _mm256_cvtepi32_pd(_mm_loadu_si128(reinterpret_cast<const __m128i*>(from)));
  }
  static __m256d doubles(const std::byte* from, std::int64_t /*type*/) {
    std::int64_t at[kScreenedLanes];
    std::memcpy(at, from, sizeof at);
    return _mm256_setr_pd(static_cast<double>(at[0]), static_cast<double>(at[1]),
                          static_cast<double>(at[2]), static_cast<double>(at[3]));
  }
};

}  // namespace riskbounds
