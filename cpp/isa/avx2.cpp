#include <immintrin.h>

#include "isa/passes.hpp"

namespace riskbounds {
namespace {

constexpr PartitionTable<std::int32_t, 4, 2> kOrders;

struct Avx2 {
  using Vector = __m256d;
  static constexpr std::size_t kLanes = 4;

  static __m256i first(std::size_t count) {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(static_cast<Key>(count)),
                              _mm256_setr_epi64x(0, 1, 2, 3));
  }
  static Vector broadcast(Key word) { return _mm256_castsi256_pd(_mm256_set1_epi64x(word)); }
  static Vector load(const Key* from) {
    return _mm256_loadu_pd(reinterpret_cast<const double*>(from));
  }
  static void store(Key* to, Vector v) { _mm256_storeu_pd(reinterpret_cast<double*>(to), v); }
  static Vector load_first(const Key* from, std::size_t count, Vector padding) {
    const __m256i mask = first(count);
    return _mm256_blendv_pd(padding,
                            _mm256_maskload_pd(reinterpret_cast<const double*>(from), mask),
                            _mm256_castsi256_pd(mask));
  }
  static void store_first(Key* to, std::size_t count, Vector v) {
    if (count >= kLanes) return store(to, v);  // a masked store is slow on AMD
    _mm256_maskstore_pd(reinterpret_cast<double*>(to), first(count), v);
  }
  static Vector min(Vector a, Vector b) { return _mm256_min_pd(a, b); }
  static Vector max(Vector a, Vector b) { return _mm256_max_pd(a, b); }

  template <int Xor>
  static Vector swap_lanes(Vector v) {
    if constexpr (Xor == 1) return _mm256_permute_pd(v, 0b0101);
    return _mm256_permute4x64_pd(v, Xor | (1 ^ Xor) << 2 | (2 ^ Xor) << 4 | (3 ^ Xor) << 6);
  }
  template <int Bit>
  static Vector blend(Vector clear, Vector set) {
    return _mm256_blend_pd(clear, set, Bit == 1 ? 0b1010 : 0b1100);
  }
  static void interleave(Vector a, Vector b, Vector& low, Vector& high) {
    const Vector even = _mm256_unpacklo_pd(a, b);
    const Vector odd = _mm256_unpackhi_pd(a, b);
    low = _mm256_permute2f128_pd(even, odd, 0x20);
    high = _mm256_permute2f128_pd(even, odd, 0x31);
  }
  static std::size_t partition(Vector& v, Vector pivot) {
    const int below = _mm256_movemask_pd(_mm256_cmp_pd(v, pivot, _CMP_LT_OQ));
    const __m256i order = _mm256_load_si256(reinterpret_cast<const __m256i*>(kOrders.order[below]));
    v = _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(v), order));
    return static_cast<std::size_t>(_mm_popcnt_u32(static_cast<unsigned>(below)));
  }

  template <class Lane>
  static RISKBOUNDS_INLINE Vector assemble(Lane lane) {
    return _mm256_castsi256_pd(_mm256_set_epi64x(lane(3), lane(2), lane(1), lane(0)));
  }
};

}  // namespace

constexpr Kernels kAvx2 = Passes<Avx2>::kernels("avx2");

}  // namespace riskbounds
