#include "samples/runs.hpp"

#include <algorithm>
#include <cmath>

namespace riskbounds {
namespace {

constexpr std::size_t kRadix = 64;

RunSum as_run(double term) { return {term, std::abs(term)}; }
RunSum as_run(RunSum part) { return part; }

// Additions wait for each other, so the terms go to several sums in turn.
template <class Term>
void add_run(RunSum& total, const Term* terms, std::size_t count) {
  constexpr std::size_t kLanes = 4;
  double sums[kLanes] = {};
  double sizes[kLanes] = {};
  const Term* const end = terms + count;
  for (std::size_t lots = count / kLanes; lots > 0; --lots, terms += kLanes) {
    for (std::size_t k = 0; k < kLanes; ++k) sums[k] += as_run(terms[k]).sum;
    for (std::size_t k = 0; k < kLanes; ++k) sizes[k] += as_run(terms[k]).size;
  }
  for (; terms != end; ++terms) {
    total.sum += as_run(*terms).sum;
    total.size += as_run(*terms).size;
  }
  total.sum += (sums[0] + sums[2]) + (sums[1] + sums[3]);
  total.size += (sizes[0] + sizes[2]) + (sizes[1] + sizes[3]);
}

template <class Term>
std::vector<RunSum> block_sums(const Term* terms, std::size_t n) {
  std::vector<RunSum> blocks(n / kRadix);
  for (std::size_t k = 0; k < blocks.size(); ++k) add_run(blocks[k], terms + k * kRadix, kRadix);
  return blocks;
}

// Adds the terms outside whole blocks, and leaves `first` and `last` counting those blocks. A short
// run is added as it is.
template <class Term>
void add_ragged_ends(RunSum& total, const Term* terms, std::size_t& first, std::size_t& last) {
  if (last - first < 2 * kRadix) {
    add_run(total, terms + first, last - first);
    first = last;
    return;
  }
  const std::size_t ahead = (kRadix - first % kRadix) % kRadix;
  add_run(total, terms + first, ahead);
  add_run(total, terms + (last - last % kRadix), last % kRadix);
  first = (first + ahead) / kRadix;
  last /= kRadix;
}

}  // namespace

RunSums::RunSums(const double* terms, std::size_t n) : terms_(terms) {
  levels_.push_back(block_sums(terms, n));
  while (levels_.back().size() >= 2 * kRadix) {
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
