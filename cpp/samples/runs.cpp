#include "samples/runs.hpp"

#include <algorithm>
#include <cmath>

namespace riskbounds {
namespace {

constexpr std::size_t kRadix = 8;

void add(RunSum& total, double term) {
  total.sum += term;
  total.size += std::abs(term);
}

void add(RunSum& total, RunSum part) {
  total.sum += part.sum;
  total.size += part.size;
}

template <class Term>
std::vector<RunSum> block_sums(const Term* terms, std::size_t n) {
  std::vector<RunSum> blocks(n / kRadix);
  // A block's additions wait for each other, so several blocks go at once.
  constexpr std::size_t kAtOnce = 4;
  std::size_t block = 0;
  for (; block + kAtOnce <= blocks.size(); block += kAtOnce) {
    RunSum totals[kAtOnce];
    for (std::size_t k = 0; k < kRadix; ++k) {
      for (std::size_t i = 0; i < kAtOnce; ++i) add(totals[i], terms[(block + i) * kRadix + k]);
    }
    std::copy_n(totals, kAtOnce, &blocks[block]);
  }
  for (; block < blocks.size(); ++block) {
    for (std::size_t k = 0; k < kRadix; ++k) add(blocks[block], terms[block * kRadix + k]);
  }
  return blocks;
}

// Adds the terms outside whole blocks, and leaves `first` and `last` counting those blocks.
template <class Term>
void add_ragged_ends(RunSum& total, const Term* terms, std::size_t& first, std::size_t& last) {
  for (; first < last && first % kRadix != 0; ++first) add(total, terms[first]);
  for (; first < last && last % kRadix != 0; --last) add(total, terms[last - 1]);
  first /= kRadix;
  last /= kRadix;
}

}  // namespace

RunSums::RunSums(const double* terms, std::size_t n) : terms_(terms) {
  levels_.push_back(block_sums(terms, n));
  while (levels_.back().size() >= kRadix) {
    levels_.push_back(block_sums(levels_.back().data(), levels_.back().size()));
  }
}

RunSum RunSums::between(std::size_t first, std::size_t last) const {
  RunSum total;
  add_ragged_ends(total, terms_, first, last);
  for (std::size_t level = 0; first < last; ++level) {
    add_ragged_ends(total, levels_[level].data(), first, last);
  }
  return total;
}

void cumulative(const double* terms, std::ptrdiff_t stride, std::size_t n, double* out) {
  double sum = 0;
  double lost = 0;
  for (std::size_t k = 0; k < n; ++k) {
    const double term = terms[static_cast<std::ptrdiff_t>(k) * stride];
    lost += rounding_error(sum, term);
    sum += term;
    out[k] = k < 2 ? sum : sum + lost;  // one addition cannot drift
  }
}

}  // namespace riskbounds
