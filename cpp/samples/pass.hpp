// The order in which a table's memory is read.
//
// Columns that lie side by side form a panel, and vector instructions run across its lanes. Where
// nothing lies between its rows, several rows count as one, so a contiguous column has lanes too.
// The threads share out the rows, so that no byte is read twice.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>
#include <vector>

#include "samples/columns.hpp"

namespace riskbounds {

// An element takes so little time here that a thread needs this many times the usual number.
constexpr std::size_t kQuickPass = 4;

inline std::size_t size_of(NumberType type) {
  return type == NumberType::kFloat32 || type == NumberType::kInt32 ? 4 : 8;
}

// Calls use(number) with a number of this type.
template <class Use>
void with_type(NumberType type, Use use) {
  switch (type) {
    case NumberType::kFloat32:
      return use(float{});
    case NumberType::kInt64:
      return use(std::int64_t{});
    case NumberType::kInt32:
      return use(std::int32_t{});
    default:
      return use(double{});
  }
}

// One thread's reading of the columns from `left` to before `right`, which lie side by side.
class Panel {
 public:
  // Threads share out tiles of so many rows. Within a tile, panels that may share cache lines take
  // turns at a few rows.
  static constexpr std::size_t kTileRows = 2048;
  static constexpr std::size_t kSharedRows = 256;

  Panel(const std::vector<Column>& columns, std::size_t left, std::size_t right)
      : first_(columns[left]), left_(left), width_(right - left) {
    while (contiguous() && lanes() < kLeastLanes) fold_ *= 2;
    thresholds_.resize(lanes());
    least_.resize(lanes(), std::numeric_limits<double>::infinity());
    checksums_.resize(lanes());
    marks_.resize(lanes());
    marked_.resize(lanes());
  }

  [[nodiscard]] bool contiguous() const {
    return first_.stride == static_cast<std::ptrdiff_t>(width_ * size_of(first_.type));
  }

  template <class Keeper>
  void read(const Kernels& kernels, std::size_t row, std::size_t last, Keeper* keepers,
            ColumnSummary* summaries, double* copy, std::size_t n) {
    keepers += left_;
    summaries += left_;
    with_type(first_.type, [&](auto number) {
      const auto value_at = [&](std::size_t i, std::size_t j) {
        std::memcpy(&number, address(i) + j * sizeof number, sizeof number);
        return static_cast<double>(number);
      };
      const auto offer = [&](std::size_t i, std::size_t j) {
        const double value = value_at(i, j);
        if (!std::isfinite(value)) {
          summaries[j].finite = false;
        } else if (value > keepers[j].threshold()) {
          keepers[j].note(value, i);
        }
      };
      while (row < last) {
        const std::size_t rows = std::min(kStripRows, (last - row) / fold_ / kLotRows * kLotRows);
        const std::size_t end = rows == 0 ? last : row + rows * fold_;
        if (!contiguous()) prefetch(row + kSharedRows, std::min(n, end + kSharedRows));
        if (rows > 0) screen(kernels, row, rows, keepers, offer);
        for (std::size_t j = 0; j < width_ && rows == 0; ++j) {
          for (std::size_t i = row; i < end; ++i) {
            least_[j] = std::min(least_[j], value_at(i, j));
            checksums_[j] += hashed(value_at(i, j));
            offer(i, j);
          }
        }
        for (std::size_t j = 0; j < width_ && copy != nullptr; ++j) {
          double* const to = copy + (left_ + j) * n;
          RISKBOUNDS_UNROLL_4
          for (std::size_t i = row; i < end; ++i) to[i] = value_at(i, j);
        }
        row = end;
      }
    });
  }

  void finish(ColumnSummary* summaries) const {
    for (std::size_t lane = 0; lane < lanes(); ++lane) {
      summaries[left_ + lane % width_].add(
          {least_[lane], least_[lane] >= std::numeric_limits<double>::lowest(), checksums_[lane]});
    }
  }

 private:
  static constexpr std::size_t kLeastLanes = kTileRows / kStripRows;

  [[nodiscard]] std::size_t lanes() const { return width_ * fold_; }
  [[nodiscard]] const std::byte* address(std::size_t row) const {
    return first_.data + static_cast<std::ptrdiff_t>(row) * first_.stride;
  }

  // Narrow panels share cache lines, so each asks for its share of the rows, and memory works while
  // they take their turns.
  void prefetch(std::size_t row, std::size_t last) const {
    constexpr std::size_t kLine = 64;
    const std::size_t bytes = width_ * size_of(first_.type);
    const std::size_t sharers = std::max<std::size_t>(1, kLine / bytes);
    for (row += left_ / width_ % sharers; row < last; row += sharers) {
      for (std::size_t at = 0; at < bytes; at += kLine) RISKBOUNDS_PREFETCH(address(row) + at);
    }
  }

  // Offers the values that are above their thresholds, infinite or NaN.
  template <class Keeper, class Offer>
  void screen(const Kernels& kernels, std::size_t row, std::size_t rows, const Keeper* keepers,
              Offer offer) {
    for (std::size_t j = 0; j < width_; ++j) {
      thresholds_[j] = std::min(keepers[j].threshold(), std::numeric_limits<double>::max());
    }
    for (std::size_t lane = width_; lane < lanes(); ++lane) {
      thresholds_[lane] = thresholds_[lane - width_];
    }
    const auto stride = first_.stride * static_cast<std::ptrdiff_t>(fold_);
    kernels.screen({address(row), stride, rows, lanes(), first_.type},
                   {thresholds_.data(), least_.data(), checksums_.data(), marks_.data()});
    // How many marks a lane has cannot be predicted. So each round takes one from every lane that
    // has any left, without a branch.
    std::size_t left = 0;
    for (std::size_t part = 0, lane = 0; part < fold_; ++part) {
      for (std::size_t j = 0; j < width_; ++j, ++lane) {
        marked_[left] = {std::exchange(marks_[lane], 0), row + part, j};
        left += marked_[left].marks != 0 ? 1 : 0;
      }
    }
    while (left > 0) {
      for (std::size_t k = 0, count = std::exchange(left, 0); k < count; ++k) {
        const auto [marks, first, j] = marked_[k];
        const auto highest = static_cast<std::size_t>(excess_bits(marks, 0)) - 1;
        offer(first + (rows - 1 - highest) * fold_, j);
        const Bits others = marks ^ (Bits{1} << highest);
        marked_[left] = {others, first, j};
        left += others != 0 ? 1 : 0;
      }
    }
  }

  struct Marked {
    Bits marks;
    std::size_t first_row, column;
  };

  Column first_;
  std::size_t left_, width_;
  std::size_t fold_ = 1;  // the rows that count as one
  std::vector<double> thresholds_, least_;
  std::vector<Bits> checksums_, marks_;
  std::vector<Marked> marked_;
};

inline std::vector<Panel> panels_of(const std::vector<Column>& columns) {
  std::vector<Panel> panels;
  for (std::size_t left = 0, right = 1; right <= columns.size(); ++right) {
    const Column& last = columns[right - 1];
    if (right < columns.size() && columns[right].type == last.type &&
        columns[right].stride == last.stride &&
        columns[right].data == last.data + size_of(last.type)) {
      continue;
    }
    panels.emplace_back(columns, left, right);
    left = right;
  }
  return panels;
}

// Shows each column's keeper the finite values above its `threshold()`, which may rise, by
// `note(value, row)`. Each thread has a copy of it, and `add` joins those in the order of their
// rows. `copy`, unless null, gets each whole column as a row.
template <class Keeper>
std::vector<ColumnSummary> pass(const Context& context, const std::vector<Column>& columns,
                                std::size_t n, std::vector<Keeper>& keepers, double* copy) {
  const std::size_t d = columns.size();
  const std::size_t tiles = (n + Panel::kTileRows - 1) / Panel::kTileRows;
  const std::size_t shares =
      std::max<std::size_t>(1, std::min(tiles, context.workers_for(n * d / kQuickPass)));
  std::vector<std::vector<Keeper>> kept(shares, keepers);
  std::vector<std::vector<ColumnSummary>> seen(shares, std::vector<ColumnSummary>(d));
  context.team.run(shares, shares, [&](std::size_t k) {
    std::vector<Panel> panels = panels_of(columns);
    const bool apart = std::all_of(panels.begin(), panels.end(),
                                   [](const Panel& panel) { return panel.contiguous(); });
    const std::size_t step = apart ? Panel::kTileRows : Panel::kSharedRows;
    const std::size_t last = std::min(n, tiles * (k + 1) / shares * Panel::kTileRows);
    for (std::size_t row = tiles * k / shares * Panel::kTileRows; row < last; row += step) {
      context.team.checkpoint();
      for (Panel& panel : panels) {
        panel.read(context.kernels, row, std::min(last, row + step), kept[k].data(), seen[k].data(),
                   copy, n);
      }
    }
    for (const Panel& panel : panels) panel.finish(seen[k].data());
  });
  for (std::size_t k = 1; k < shares; ++k) {
    for (std::size_t j = 0; j < d; ++j) {
      kept[0][j].add(kept[k][j]);
      seen[0][j].add(seen[k][j]);
    }
  }
  keepers = std::move(kept[0]);
  return seen[0];
}

}  // namespace riskbounds
