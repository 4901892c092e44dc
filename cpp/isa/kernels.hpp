// The inner loops, compiled once for each instruction set. All paths give the same bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "isa/hints.hpp"

namespace riskbounds {

using Key = std::int64_t;
using Row = std::uint32_t;
using Bin = std::uint16_t;
using Word = std::uint32_t;
using Bits = std::uint64_t;

// The keys whose descents and range are noted together.
constexpr std::size_t kBlock = 64;
// No path sorts more keys than this at once.
constexpr int kPositionBits = 8;
constexpr std::size_t kMaxShort = std::size_t{1} << kPositionBits;

// A value becomes the whole part of clamp(value, low, high) * 2^exponent, less `base`, modulo 2^64.
struct Scale {
  double low, high;
  int exponent;
  Bits base;
};

struct Range {
  Key low, high;
};

struct Block {
  Range range;
  bool sorted;
};

static RISKBOUNDS_INLINE std::size_t position(Word word) { return word % kMaxShort; }

// A short stretch with its sorted order: the k-th key is keys[position(order[k])].
struct Ordered {
  const Key* keys;
  const Row* rows;
  const Word* order;
  std::size_t count;
};

// Maps keys to bins, in order. Bins are even within `spread` of `centre`, and widen in proportion
// beyond: with heavy tails a few keys are huge, and even bins would all be spent on them.
struct Binning {
  Key low, high;   // keys are clamped to these
  int coarsening;  // (high - low) >> coarsening fits in kOffsetBits; the next two are in its units
  std::int32_t centre, spread;
  int step_bits;  // a bin has 2^step_bits steps, and each doubling of the distance 2^23
};

enum class NumberType : std::uint8_t { kFloat64, kFloat32, kInt64, kInt32 };

// Some rows of a table, each with `lanes` numbers side by side: whole lots, up to kStripRows.
constexpr std::size_t kLotRows = 8;
constexpr std::size_t kStripRows = 64;
struct Strip {
  const std::byte* data;
  std::ptrdiff_t stride;  // in bytes
  std::size_t rows, lanes;
  NumberType type;
};

// For each lane of a strip. Each row shifts a bit into `marks`: 0 if it is at most the threshold.
struct Screened {
  const double* thresholds;
  double* least;
  Bits* checksums;
  Bits* marks;
};

// A value's term in a checksum. In a plain sum of bits, like changes to many values cancel: two
// changes of sign do. The square is of 32 bits, which every vector unit can multiply.
// Round numbers have few bits set, and so would their squares, but for 2^32 over the golden ratio.
constexpr Word kHashOffset = 0x9E3779B9;
static RISKBOUNDS_INLINE Bits hashed(double value) {
  const auto bits = bit_cast<Bits>(value);
  const Bits folded = static_cast<Word>(bits ^ (bits >> 32)) ^ kHashOffset;
  const Bits square = folded * folded;
  return square ^ (square >> 32);
}

// A sum of products has so many partial sums on every path, and so the same bits.
constexpr std::size_t kDenseLanes = 16;

struct Kernels {
  const char* name;

  // sums[rows[k]] += integer(values[k]). Here and below, the values ascend.
  void (*add)(const double* values, const Row* rows, std::size_t n, Scale scale, Key* sums);
  // keys[k] = integer(values[k]) - sums[rows[k]]
  void (*gather)(const double* values, const Row* rows, std::size_t n, Scale scale, const Key* sums,
                 Key* keys);
  // For the k-th key and row of `from`, rows[k] = row and sums[row] = integer(values[k]) - key.
  // Says whether a sum changed.
  bool (*scatter)(const double* values, Ordered from, Scale scale, Key* sums, Row* rows);

  Key (*extreme)(const Key* keys, std::size_t n, bool least);
  // Describes each run of kBlock keys.
  void (*summarize)(const Key* keys, std::size_t n, Block* blocks);
  void (*classify)(const Key* keys, std::size_t n, Binning binning, Bin* bins);
  // The stable order of at most `short_size` keys. `order` must have room for kMaxShort.
  void (*sort_short)(const Key* keys, std::size_t n, Word* order);
  std::size_t short_size;

  void (*screen)(Strip strip, Screened found);

  // The sum of the products of each value's two halves, after its key's are added to them. That is
  // the universal hash NH of Black, Halevi, Krawczyk, Krovetz and Rogaway.
  Bits (*hash)(const double* values, const Bits* keys, std::size_t n);
  // From 2^52 on, it may wrongly say no.
  bool (*are_whole)(const double* values, std::size_t n);
  // Adds 1 to the marks of the values above the limit.
  void (*mark_above)(double* marks, const double* values, std::size_t n, double limit);

  // The sum of column[k] * direction[k], and then column[k] -= factor * direction[k]. n is a
  // multiple of kDenseLanes.
  double (*eliminate)(double* column, const double* direction, std::size_t n, double factor);
  // to[k] += factor * from[k]
  void (*add_multiple)(double* to, const double* from, std::size_t n, double factor);
  // to[k] = the lesser of itself and from[k] + shift
  void (*lower_to)(double* to, const double* from, std::size_t n, double shift);
};

// The paths that this processor can run, fastest first.
std::vector<const Kernels*> available_kernels();

// The path of that name, or the fastest for an empty name.
const Kernels& select_kernels(const std::string& name);

extern const Kernels kPortable;
extern const Kernels kAvx2;
extern const Kernels kAvx512;
extern const Kernels kNeon;

}  // namespace riskbounds
