// GCC 12 warns of the deliberately undefined vectors inside its own intrinsics.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>

#include "isa/path.hpp"

namespace riskbounds {
namespace {

struct Avx512 {
  using Vector = __m512i;
  static constexpr std::size_t kLanes = 16;
  static constexpr int kRegisters = 16;

  static Vector load(const Word* from) { return _mm512_loadu_si512(from); }
  static void store(void* to, Vector v) { _mm512_storeu_si512(to, v); }
  // The maximum as low ^ high ^ least: Intel has one port for it, and two for logic.
  static void exchange(Vector& low, Vector& high) {
    const Vector least = _mm512_min_epu32(low, high);
    high = _mm512_ternarylogic_epi32(high, low, least, 0x96);
    low = least;
  }

  template <int Xor>
  static Vector swap_lanes(Vector v) {
    if constexpr (Xor < 4) {
      return _mm512_shuffle_epi32(v, static_cast<_MM_PERM_ENUM>(0xE4 ^ Xor * 0x55));
    } else {
      const Vector lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
      return _mm512_permutexvar_epi32(_mm512_xor_si512(lanes, _mm512_set1_epi32(Xor)), v);
    }
  }
  template <int Bit>
  static Vector blend(Vector clear, Vector set) {
    return _mm512_mask_blend_epi32(0xFFFF / ((1 << Bit) + 1) << Bit, clear, set);
  }
  static void interleave(Vector a, Vector b, Vector& low, Vector& high) {
    const Vector first = _mm512_set_epi32(23, 7, 22, 6, 21, 5, 20, 4, 19, 3, 18, 2, 17, 1, 16, 0);
    low = _mm512_permutex2var_epi32(a, first, b);
    high = _mm512_permutex2var_epi32(a, _mm512_add_epi32(first, _mm512_set1_epi32(8)), b);
  }

  static constexpr std::size_t kKeys = 8;
  template <class Lane>
  static RISKBOUNDS_INLINE void assemble(Key* to, Lane lane) {
    store(to,
          _mm512_set_epi64(lane(7), lane(6), lane(5), lane(4), lane(3), lane(2), lane(1), lane(0)));
  }
};

}  // namespace

constexpr Kernels kAvx512 = path<Avx512>("avx512");

}  // namespace riskbounds
