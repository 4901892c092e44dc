#include "arrangement.hpp"

#include <algorithm>
#include <numeric>

#include "random.hpp"
#include "sorter.hpp"

namespace riskbounds {
namespace {

// In tiles, so that a cache line of a row-major matrix is read once.
void copy_columns(const Strided& matrix, std::size_t first, std::size_t last, double* values) {
  constexpr std::size_t kTile = 64;
  for (std::size_t top = 0; top < matrix.n; top += kTile) {
    const std::size_t count = std::min(kTile, matrix.n - top);
    for (std::size_t j = first; j < last; ++j) {
      const double* from = matrix.data + static_cast<std::ptrdiff_t>(j) * matrix.column_stride +
                           static_cast<std::ptrdiff_t>(top) * matrix.row_stride;
      double* to = values + j * matrix.n + top;
      for (std::size_t i = 0; i < count; ++i) {
        to[i] = from[static_cast<std::ptrdiff_t>(i) * matrix.row_stride];
      }
    }
  }
}

void sort_column(Sorter& sorter, double* column, Row* rows) {
  Key* const keys = sorter.keys();
  sorter.sort(
      rows,
      [&](std::size_t first, std::size_t count) {
        for (std::size_t k = first; k < first + count; ++k) {
          keys[k] = ordered_bits(column[k]);
          rows[k] = static_cast<Row>(k);
        }
      },
      [&](std::size_t first, std::size_t count) {
        std::transform(sorter.sorted() + first, sorter.sorted() + first + count, column + first,
                       from_ordered_bits);
      });
}

// Writes first to first + count - 1 in a random order.
void permute_range(Random& random, std::size_t first, std::size_t count, Row* out) {
  for (std::size_t k = 0; k < count; ++k) {
    out[k] = static_cast<Row>(first + k);
    std::swap(out[k], out[random.below(k + 1)]);
  }
}

}  // namespace

void load(const Context& context, const Strided& matrix, double* values, Row* rows) {
  constexpr std::size_t kPanel = 16;
  const std::size_t n = matrix.n;
  const std::size_t workers = context.workers_for(n * matrix.d);
  context.team.share(matrix.d, workers, [&](std::size_t first, std::size_t last) {
    Sorter sorter({context.kernels, context.team, 1}, n);
    for (std::size_t j = first; j < last; ++j) {
      context.team.checkpoint();
      if ((j - first) % kPanel == 0) copy_columns(matrix, j, std::min(last, j + kPanel), values);
      sort_column(sorter, values + j * n, rows + j * n);
    }
  });
}

void shuffle(const Context& context, Row* rows, std::size_t n, std::size_t d, std::uint64_t seed) {
  context.team.run(d, context.workers_for(n * d), [&](std::size_t j) {
    Random random(seed, j);
    permute_range(random, 0, n, rows + j * n);
  });
}

void split(const Context& context, const Row* coarse, std::size_t n, std::size_t d,
           std::size_t factor, std::uint64_t seed, Row* fine) {
  context.team.run(d, context.workers_for(n * d * factor), [&](std::size_t j) {
    Random random(seed, j);
    for (std::size_t cell = j * n; cell < (j + 1) * n; ++cell) {
      permute_range(random, coarse[cell] * factor, factor, fine + cell * factor);
    }
  });
}

void row_sums(const Context& context, const Arrangement& arrangement, double* sums) {
  const std::size_t n = arrangement.n;
  std::vector<double> column(n);
  std::vector<double> lost(n);
  std::fill_n(sums, n, 0.0);
  for (std::size_t j = 0; j < arrangement.d(); ++j) {
    context.team.checkpoint();
    const Row* const rows = arrangement.rows_of(j);
    const double* const values = arrangement.values[j];
    for (std::size_t k = 0; k < n; ++k) column[rows[k]] = values[k];
    for (std::size_t i = 0; i < n; ++i) {
      const double sum = sums[i] + column[i];
      const double added = sum - sums[i];
      lost[i] += (sums[i] - (sum - added)) + (column[i] - added);
      sums[i] = sum;
    }
  }
  for (std::size_t i = 0; i < n; ++i) sums[i] += lost[i];
}

}  // namespace riskbounds
