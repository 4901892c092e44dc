// Sums of long arrays that do not drift.
#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace riskbounds {

struct RunSum {
  double sum = 0;
  double size = 0;  // the sum of the terms' absolute values
};

// Sums of runs of terms, from a tree of block sums. Only the run's own terms enter, so nothing
// cancels, and no term passes through more than a few hundred additions.
class RunSums {
 public:
  RunSums(const double* terms, std::size_t n);

  // The sum of terms[first] up to, but not including, terms[last].
  [[nodiscard]] RunSum between(std::size_t first, std::size_t last) const;

 private:
  const double* terms_;
  // Each level has the sums of the whole blocks of the level below.
  std::vector<std::vector<RunSum>> levels_;
};

// Exactly what the sum of two doubles loses to rounding, by Knuth's two-sum.
inline double rounding_error(double first, double second) {
  const double sum = first + second;
  const double added = sum - first;
  return (first - (sum - added)) + (second - added);
}

// A sum that adds back what each addition loses.
class Sum {
 public:
  void add(double term) {
    lost_ += rounding_error(sum_, term);
    sum_ += term;
  }
  [[nodiscard]] double value() const { return std::isfinite(sum_) ? sum_ + lost_ : sum_; }

 private:
  double sum_ = 0, lost_ = 0;
};

// The running sums, as if added with twice the digits and then rounded.
void cumulative(const double* terms, std::ptrdiff_t stride, std::size_t n, double* out);

}  // namespace riskbounds
