// A stable sort of keys with their rows, which passes over whatever is in place already.
#pragma once

#include <cstring>
#include <functional>
#include <vector>

#include "buffer.hpp"
#include "context.hpp"

namespace riskbounds {

// An integer that is ordered as the double is, and its inverse.
inline Key ordered_bits(double value) {
  Key bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits < 0 ? bits ^ INT64_MAX : bits;
}

inline double from_ordered_bits(Key key) {
  const Key bits = key < 0 ? key ^ INT64_MAX : key;
  double value = 0;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

class Sorter {
 public:
  // Called with a first position and a count; calls for disjoint stretches may run at once.
  using Stretch = std::function<void(std::size_t, std::size_t)>;

  Sorter(const Context& context, std::size_t n);

  [[nodiscard]] Key* keys() const { return keys_; }
  // The sorted keys, in the stretches that moved.
  [[nodiscard]] const Key* sorted() const { return spare_; }

  // Has `fill` write keys(), sorts `rows` by them, and tells `moved` of each stretch
  // that was out of order.
  void sort(Row* rows, const Stretch& fill, const Stretch& moved = {});

 private:
  // A stretch that nothing enters or leaves in the sort.
  struct Segment {
    std::size_t first, count;
    Range range;
  };

  void find_segments();
  void sort_segment(const Segment& segment, Row* rows, std::size_t workers);
  void sort_words(Key* from, Key* other, Key* out, std::size_t count, std::size_t workers);
  void settle_ties(const Segment& segment, int bits, Row* rows);

  Context context_;
  std::size_t n_;
  Buffer<Key> room_;
  Key *keys_, *words_, *spare_;
  std::vector<Block> blocks_;
  std::vector<Key> least_after_;
  std::vector<Segment> segments_;
};

}  // namespace riskbounds
