// GCC 12 warns of the deliberately undefined vectors inside its own intrinsics.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>

#include "isa/passes.hpp"

namespace riskbounds {
namespace {

constexpr PartitionTable<std::uint8_t, 8, 1> kOrders;

struct Avx512 {
  using Vector = __m512d;
  static constexpr std::size_t kLanes = 8;

  static __mmask8 first(std::size_t count) {
    return static_cast<__mmask8>((1U << (count < kLanes ? count : kLanes)) - 1);
  }
  static Vector broadcast(Key word) { return _mm512_castsi512_pd(_mm512_set1_epi64(word)); }
  static Vector load(const Key* from) { return _mm512_loadu_pd(from); }
  static void store(Key* to, Vector v) { _mm512_storeu_pd(to, v); }
  static Vector load_first(const Key* from, std::size_t count, Vector padding) {
    return _mm512_mask_loadu_pd(padding, first(count), from);
  }
  static void store_first(Key* to, std::size_t count, Vector v) {
    _mm512_mask_storeu_pd(to, first(count), v);
  }
  static Vector min(Vector a, Vector b) { return _mm512_min_pd(a, b); }
  static Vector max(Vector a, Vector b) { return _mm512_max_pd(a, b); }

  template <int Xor>
  static Vector swap_lanes(Vector v) {
    if constexpr (Xor == 1) return _mm512_permute_pd(v, 0x55);
    return _mm512_permutexvar_pd(
        _mm512_set_epi64(7 ^ Xor, 6 ^ Xor, 5 ^ Xor, 4 ^ Xor, 3 ^ Xor, 2 ^ Xor, 1 ^ Xor, Xor), v);
  }
  template <int Bit>
  static Vector blend(Vector clear, Vector set) {
    return _mm512_mask_blend_pd(Bit == 1 ? 0xAA : (Bit == 2 ? 0xCC : 0xF0), clear, set);
  }
  static void interleave(Vector a, Vector b, Vector& low, Vector& high) {
    low = _mm512_permutex2var_pd(a, _mm512_set_epi64(11, 3, 10, 2, 9, 1, 8, 0), b);
    high = _mm512_permutex2var_pd(a, _mm512_set_epi64(15, 7, 14, 6, 13, 5, 12, 4), b);
  }
  static std::size_t partition(Vector& v, Vector pivot) {
    const __mmask8 below = _mm512_cmp_pd_mask(v, pivot, _CMP_LT_OQ);
    const __m128i order = _mm_loadl_epi64(reinterpret_cast<const __m128i*>(kOrders.order[below]));
    v = _mm512_permutexvar_pd(_mm512_cvtepu8_epi64(order), v);
    return static_cast<std::size_t>(_mm_popcnt_u32(below));
  }

  template <class Lane>
  static RISKBOUNDS_INLINE Vector assemble(Lane lane) {
    return _mm512_castsi512_pd(
        _mm512_set_epi64(lane(7), lane(6), lane(5), lane(4), lane(3), lane(2), lane(1), lane(0)));
  }
};

}  // namespace

constexpr Kernels kAvx512 = Passes<Avx512>::kernels("avx512");

}  // namespace riskbounds
