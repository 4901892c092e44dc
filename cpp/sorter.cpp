#include "sorter.hpp"

#include <algorithm>
#include <stdexcept>

namespace riskbounds {
namespace {

// Keys are summarised while they are still in the first-level cache.
constexpr std::size_t kChunkBlocks = 64;

// Whole cache lines, and not a power of two, lest the arrays compete for the same cache sets.
std::size_t padded(std::size_t n) { return n / 8 * 8 + 168; }

int bits_for(std::size_t count) {
  int bits = 1;
  while ((count - 1) >> bits != 0) ++bits;
  return bits;
}

}  // namespace

Sorter::Sorter(const Context& context, std::size_t n)
    : context_(context),
      n_(n),
      room_(3 * padded(n)),
      keys_(room_.data()),
      words_(keys_ + padded(n)),
      spare_(words_ + padded(n)),
      blocks_((n + kBlock - 1) / kBlock),
      least_after_(blocks_.size()) {
  if (n > kMaxRows) throw std::length_error("too many rows");
}

void Sorter::sort(Row* rows, const Stretch& fill, const Stretch& moved) {
  Team& team = context_.team;
  team.share(blocks_.size(), context_.workers_for(n_), [&](std::size_t block, std::size_t last) {
    for (; block < last; block += kChunkBlocks) {
      const std::size_t first = block * kBlock;
      const std::size_t count = std::min(n_, std::min(last, block + kChunkBlocks) * kBlock) - first;
      fill(first, count);
      context_.kernels.summarize(keys() + first, count, &blocks_[block]);
    }
  });
  find_segments();

  // A long segment has all the threads; the short ones are dealt out among them.
  const auto process = [&](const Segment& segment, std::size_t workers) {
    sort_segment(segment, rows, workers);
    if (!moved) return;
    if (workers == 1) return moved(segment.first, segment.count);
    team.share(segment.count, workers,
               [&](std::size_t from, std::size_t to) { moved(segment.first + from, to - from); });
  };
  std::size_t short_total = 0;
  for (Segment& segment : segments_) {
    if (const std::size_t workers = context_.workers_for(segment.count); workers > 1) {
      process(segment, workers);
      segment.count = 0;
    }
    short_total += segment.count;
  }
  team.share(segments_.size(), context_.workers_for(short_total),
             [&](std::size_t first, std::size_t last) {
               for (; first < last; ++first) {
                 if (segments_[first].count > 0) process(segments_[first], 1);
               }
             });
}

void Sorter::find_segments() {
  Key least = INT64_MAX;
  for (std::size_t block = blocks_.size(); block-- > 0;) {
    least_after_[block] = least;
    least = std::min(least, blocks_[block].range.low);
  }
  segments_.clear();
  std::size_t start = 0;
  Key greatest = INT64_MIN;
  for (std::size_t block = 0; block < blocks_.size(); ++block) {
    greatest = std::max(greatest, blocks_[block].range.high);
    if (greatest > least_after_[block]) continue;
    if (block > start || !blocks_[block].sorted) {
      const std::size_t first = start * kBlock;
      segments_.push_back({first, std::min(n_, (block + 1) * kBlock) - first, {least, greatest}});
    }
    start = block + 1;
    least = least_after_[block];
  }
}

void Sorter::sort_segment(const Segment& segment, Row* rows, std::size_t workers) {
  const Kernels& kernels = context_.kernels;
  const Packing packing{segment.range, bits_for(segment.count), bits_for(n_)};
  const std::size_t start = segment.first;
  const auto each_share = [&](const auto& task) {
    if (workers == 1) return task(0, segment.count);
    context_.team.share(segment.count, workers, task);
  };

  each_share([&](std::size_t first, std::size_t last) {
    const std::size_t at = start + first;
    kernels.pack(keys_ + at, rows + at, last - first, first, packing, words_ + at);
  });
  sort_words(words_ + start, spare_ + start, words_ + start, segment.count, workers);
  each_share([&](std::size_t first, std::size_t last) {
    const std::size_t at = start + first;
    kernels.unpack(words_ + at, last - first, keys_ + start, packing, spare_ + at, rows + at);
  });
  settle_ties(segment, packing.position_bits, rows);
}

void Sorter::sort_words(Key* from, Key* other, Key* out, std::size_t count, std::size_t workers) {
  const Kernels& kernels = context_.kernels;
  if (workers == 1 || context_.workers_for(count) == 1)
    return kernels.sort(from, other, out, count);
  const std::size_t left = kernels.partition(from, other, count);
  context_.team.run(2, 2, [&](std::size_t half) {
    const std::size_t first = half * left;
    sort_words(other + first, from + first, out + first, half == 0 ? left : count - left,
               (workers + half) / 2);
  });
}

// Keys too close for their words to tell apart are sorted again, on their own finer scale.
void Sorter::settle_ties(const Segment& segment, int bits, Row* rows) {
  const Key* const keys = sorted();
  const std::size_t end = segment.first + segment.count;
  for (std::size_t k = segment.first; (k += context_.kernels.ascending(keys + k, end - k)) < end;) {
    const Key leading = words_[k] >> bits;
    std::size_t first = k - 1;
    while (first > segment.first && words_[first - 1] >> bits == leading) --first;
    while (k + 1 < end && words_[k + 1] >> bits == leading) ++k;
    const std::size_t count = k + 1 - first;
    std::copy_n(keys + first, count, keys_ + first);
    sort_segment({first, count, context_.kernels.range(keys + first, count)}, rows, 1);
    words_[k] = leading << bits;  // the next run must not take this word for one of its own
  }
}

}  // namespace riskbounds
