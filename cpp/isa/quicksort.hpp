// The one sort: a quicksort on vectors of distinct words, which ends in sorting networks.
//
// V describes an instruction set: kLanes, load, store, broadcast, assemble, min, max and partition,
// and for more than one lane also swap_lanes, blend and interleave. Words are the bits of positive
// normal doubles, so V may compare them as integers or as doubles.
//
// Nothing here may instantiate a standard template: the linker could keep that copy, compiled for
// a wider instruction set, for use on every path.
#pragma once

#include <cstring>

#include "isa/kernels.hpp"

#if defined(__GNUC__)
#define RISKBOUNDS_INLINE inline __attribute__((always_inline))
#define RISKBOUNDS_INLINE_LAMBDA __attribute__((always_inline))
#define RISKBOUNDS_UNROLL _Pragma("GCC unroll 16")
#define RISKBOUNDS_PREFETCH(address) __builtin_prefetch(address)
#else
#define RISKBOUNDS_INLINE __forceinline
#define RISKBOUNDS_INLINE_LAMBDA
#define RISKBOUNDS_UNROLL
#define RISKBOUNDS_PREFETCH(address)
#endif

namespace riskbounds {

template <class V>
class Quicksort {
 public:
  // Each vector is written to both ends of the free space; only the right lanes are then kept.
  static std::size_t partition(const Key* from, Key* to, std::size_t n) {
    const Key middle = pivot(from, n);
    std::size_t left = 0;
    std::size_t k = 0;
    for (; k < n % kLanes; ++k) {
      to[left] = to[n - 1 - k + left] = from[k];
      left += from[k] < middle ? 1 : 0;
    }
    const Vector middles = V::broadcast(middle);
    for (; k < n; k += kLanes) {
      Vector v = V::load(from + k);
      const std::size_t below = V::partition(v, middles);
      V::store(to + left, v);
      V::store(to + n - kLanes - k + left, v);
      left += below;
    }
    return left;
  }

  // Partitions pass back and forth between `from` and `other`; `out` is one of the two.
  static void sort(Key* from, Key* other, Key* out, std::size_t n) {
    if (n <= 4 * kLanes) return network<4>(from, out, n);
    if (n <= 8 * kLanes) return network<8>(from, out, n);
    if (n <= 16 * kLanes) return network<16>(from, out, n);
    const std::size_t left = partition(from, other, n);
    sort(other, from, out, left);
    sort(other + left, from + left, out + left, n - left);
  }

 private:
  using Vector = typename V::Vector;
  static constexpr std::size_t kLanes = V::kLanes;
  static constexpr Key kPadding = 0x7FF0000000000000;  // infinity

  static RISKBOUNDS_INLINE void exchange(Vector& low, Vector& high) {
    const Vector least = V::min(low, high);
    high = V::max(low, high);
    low = least;
  }

  // In the networks, element number lane * R + register is in r[register], so that most
  // comparisons need no shuffle. This is a bitonic merge across registers.
  template <int R, int Stride>
  static RISKBOUNDS_INLINE void merge_registers(Vector* r) {
    if constexpr (Stride > 0) {
      RISKBOUNDS_UNROLL
      for (int i = 0; i < R; ++i) {
        if ((i & Stride) == 0) exchange(r[i], r[i + Stride]);
      }
      merge_registers<R, Stride / 2>(r);
    }
  }

  template <int R>
  static RISKBOUNDS_INLINE void sort_registers(Vector* r) {
    if constexpr (R > 1) {
      sort_registers<R / 2>(r);
      sort_registers<R / 2>(r + R / 2);
      RISKBOUNDS_UNROLL
      for (int i = 0; i < R / 2; ++i) exchange(r[i], r[R - 1 - i]);
      merge_registers<R, R / 4>(r);
    }
  }

  template <int Stride>
  static RISKBOUNDS_INLINE Vector merge_lanes(Vector v) {
    if constexpr (Stride > 0) {
      Vector other = V::template swap_lanes<Stride>(v);
      exchange(v, other);
      return merge_lanes<Stride / 2>(V::template blend<Stride>(v, other));
    } else {
      return v;
    }
  }

  // Merges sorted groups of Width / 2 lanes into groups of Width, and so on up to all lanes.
  template <int R, int Width>
  static RISKBOUNDS_INLINE void merge_groups(Vector* r) {
    if constexpr (Width <= kLanes) {
      RISKBOUNDS_UNROLL
      for (int i = 0; i < R / 2; ++i) {
        Vector low = r[i];
        Vector high = V::template swap_lanes<Width - 1>(r[R - 1 - i]);
        exchange(low, high);
        r[i] = merge_lanes<Width / 4>(V::template blend<Width / 2>(low, high));
        r[R - 1 - i] = merge_lanes<Width / 4>(
            V::template swap_lanes<Width - 1>(V::template blend<Width / 2>(high, low)));
      }
      merge_registers<R, R / 2>(r);
      merge_groups<R, Width * 2>(r);
    }
  }

  // Perfect shuffles bring the elements into the order of memory.
  template <int R, int Left>
  static RISKBOUNDS_INLINE void transpose(Vector* r) {
    if constexpr (kLanes > 1 && Left > 1) {
      Vector next[R];
      RISKBOUNDS_UNROLL
      for (std::size_t i = 0; i < R / 2; ++i) {
        V::interleave(r[i], r[i + R / 2], next[2 * i], next[2 * i + 1]);
      }
      RISKBOUNDS_UNROLL
      for (int i = 0; i < R; ++i) r[i] = next[i];
      transpose<R, Left / 2>(r);
    }
  }

  template <int R>
  static void network(const Key* from, Key* to, std::size_t n) {
    Vector r[R];
    const Vector padding = V::broadcast(kPadding);
    RISKBOUNDS_UNROLL
    for (std::size_t i = 0; i < R; ++i) {
      r[i] = i * kLanes < n ? V::load_first(from + i * kLanes, n - i * kLanes, padding) : padding;
    }
    sort_registers<R>(r);
    merge_groups<R, 2>(r);
    transpose<R, R>(r);
    RISKBOUNDS_UNROLL
    for (std::size_t i = 0; i < R; ++i) {
      if (i * kLanes < n) V::store_first(to + i * kLanes, n - i * kLanes, r[i]);
    }
  }

  static Key median(Key a, Key b, Key c) {
    const Key low = a < b ? a : b;
    const Key high = a < b ? b : a;
    const Key capped = c < high ? c : high;
    return capped < low ? low : capped;
  }

  // The offset comes from the data, so that no regular pattern gives bad pivots for long.
  static Key pivot(const Key* words, std::size_t n) {
    const std::size_t gap = n / 9;
    const std::uint64_t noise = (static_cast<std::uint64_t>(words[0]) * 0x9E3779B97F4A7C15) >> 32;
    const Key* w = words + ((noise * gap) >> 32);
    return median(median(w[0], w[3 * gap], w[6 * gap]), median(w[gap], w[4 * gap], w[7 * gap]),
                  median(w[2 * gap], w[5 * gap], w[8 * gap]));
  }
};

}  // namespace riskbounds
