// The inner loops, compiled once for each instruction set. All paths give the same bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace riskbounds {

using Key = std::int64_t;
using Row = std::uint32_t;
using Bin = std::uint16_t;
using Position = std::uint8_t;

// The keys whose descents and range are noted together.
constexpr std::size_t kBlock = 64;
// No path sorts more keys than this at once.
constexpr std::size_t kMaxShort = 256;

// A value becomes the integer nearest (clamp(value, low, high) - base) * factor * factor2.
// The power of two comes as two factors because it can exceed the range of a double.
// Values strictly between the last two need no clamp, one factor, and at most 51 bits.
struct Scale {
  double low, high, base, factor, factor2, plain_above, plain_below;
};

struct Range {
  Key low, high;
};

struct Block {
  Range range;
  bool sorted;
};

// A short stretch with its sorted order: the k-th key is keys[order[k]].
struct Ordered {
  const Key* keys;
  const Row* rows;
  const Position* order;
  std::size_t count;
};

// Maps keys to bins, in order. Bins are even within `spread` of `centre`, and widen in proportion
// beyond: with heavy tails a few keys are huge, and even bins would all be spent on them.
struct Binning {
  Key low;
  int coarsening;  // (key - low) >> coarsening has at most 52 bits; the next two are in its units
  double centre;
  float spread;
  std::int32_t first_step, last_step;  // of 2^23 to each doubling of the distance from the centre
  int step_bits;                       // a bin has 2^step_bits steps
};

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

  Range (*range)(const Key* keys, std::size_t n);
  // Describes each run of kBlock keys.
  void (*summarize)(const Key* keys, std::size_t n, Block* blocks);
  void (*classify)(const Key* keys, std::size_t n, Binning binning, Bin* bins);
  // The stable order of at most `short_size` keys.
  void (*sort_short)(const Key* keys, std::size_t n, Position* order);
  std::size_t short_size;
};

// The paths that this processor can run, fastest first.
std::vector<const Kernels*> available_kernels();

// The path of that name, or the fastest for an empty name.
const Kernels& select_kernels(const std::string& name);

extern const Kernels kPortable;
extern const Kernels kAvx2;
extern const Kernels kAvx512;

}  // namespace riskbounds
