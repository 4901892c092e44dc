// The inner loops, compiled once for each instruction set. All paths give the same bits.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace riskbounds {

using Key = std::int64_t;
using Row = std::uint32_t;

// A value becomes the integer nearest (clamp(value, low, high) - base) * factor * factor2.
// The power of two comes as two factors because it can exceed the range of a double.
struct Scale {
  double low, high, base, factor, factor2;
};

struct Range {
  Key low, high;
};

// Beyond this, a word and a packed row together would not hold a whole key.
constexpr std::size_t kMaxRows = std::size_t{1} << 27;

struct Packing {
  Range range;
  int position_bits, row_bits;
};

constexpr std::size_t kBlock = 32;

struct Block {
  Range range;
  bool sorted;
};

struct Kernels {
  const char* name;
  // sums[rows[k]] += integer(values[k])
  void (*add)(const double* values, const Row* rows, std::size_t n, Scale scale, Key* sums);
  // keys[k] = integer(values[k]) - sums[rows[k]]
  void (*gather)(const double* values, const Row* rows, std::size_t n, Scale scale, const Key* sums,
                 Key* keys);
  // sums[rows[k]] = integer(values[k]) - keys[k]; says whether a sum changed.
  bool (*scatter)(const double* values, const Row* rows, std::size_t n, Scale scale, Key* sums,
                  const Key* keys);
  Range (*range)(const Key* keys, std::size_t n);
  // Describes each run of kBlock keys.
  void (*summarize)(const Key* keys, std::size_t n, Block* blocks);
  // The length of the ascending run at the start.
  std::size_t (*ascending)(const Key* keys, std::size_t n);
  // Makes a word of each key's leading bits and its position, first + k. The key itself gives way
  // to its trailing bits and its row, so that one access after the sort brings both back.
  void (*pack)(Key* keys, const Row* rows, std::size_t n, std::size_t first, Packing packing,
               Key* words);
  // Copies the words below a pivot to the front of `to` and the rest behind; counts the former.
  std::size_t (*partition)(const Key* from, Key* to, std::size_t n);
  // Sorts the words in `from` into `out`, which is `from` or `other`; overwrites both.
  void (*sort)(Key* from, Key* other, Key* out, std::size_t n);
  // The keys and rows of sorted words, from what `pack` left in place of the keys.
  void (*unpack)(const Key* words, std::size_t n, const Key* packed, Packing packing, Key* keys,
                 Row* rows);
};

// The paths that this processor can run, fastest first.
std::vector<const Kernels*> available_kernels();

// The path of that name, or the fastest for an empty name.
const Kernels& select_kernels(const std::string& name);

extern const Kernels kPortable;
extern const Kernels kAvx2;
extern const Kernels kAvx512;

}  // namespace riskbounds
