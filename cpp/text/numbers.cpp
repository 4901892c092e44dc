#include "text/numbers.hpp"

#include <algorithm>
#include <atomic>
#include <charconv>
#include <cstring>
#include <numeric>
#include <string>
#include <type_traits>

namespace riskbounds {
namespace {

#ifdef __cpp_lib_to_chars
constexpr bool kReadsDoubles = true;
#else
constexpr bool kReadsDoubles = false;
#endif

std::size_t lines_in(std::string_view block) {
  std::size_t count = 0;
  for (std::size_t at = 0; at < block.size(); ++count) {
    at = std::min(block.find('\n', at), block.size()) + 1;
  }
  return count;
}

char with_marks_swapped(char each) {
  return static_cast<char>(each == ',' || each == '.' ? each ^ (',' ^ '.') : each);
}

// Column j of the line goes to out[j * stride].
template <class Number>
bool read_line(std::string_view line, std::size_t columns, char separator, Number* out,
               std::size_t stride) {
  const char* at = line.data();
  const char* const end = at + line.size();
  for (std::size_t j = 0; j < columns; ++j) {
    if (j > 0) {
      if (at == end || *at != separator) return false;
      ++at;
    }
    if constexpr (kReadsDoubles || std::is_integral_v<Number>) {
      const auto [next, error] = std::from_chars(at, end, out[j * stride]);
      if (error != std::errc()) return false;
      at = next;
    } else {
      return false;
    }
  }
  return at == end || (*at == '\r' && at + 1 == end);
}

}  // namespace

bool reads_doubles() { return kReadsDoubles; }

Lines::Lines(const Context& context, std::string_view text, std::size_t block_bytes)
    : bytes_(text.size()) {
  while (!text.empty()) {
    const std::size_t last = std::min(text.find('\n', block_bytes), text.size() - 1);
    blocks_.push_back(text.substr(0, last + 1));
    text.remove_prefix(last + 1);
  }
  before_.resize(blocks_.size() + 1);
  context.team.run(blocks_.size(), context.workers_for(bytes_),
                   [&](std::size_t k) { before_[k + 1] = lines_in(blocks_[k]); });
  std::partial_sum(before_.begin(), before_.end(), before_.begin());
}

template <class Number>
bool Lines::read_as(const Context& context, std::size_t columns, char separator, bool decimal_comma,
                    Number* out) const {
  std::atomic<bool> plain{true};
  if (decimal_comma) separator = with_marks_swapped(separator);
  context.team.run(blocks_.size(), context.workers_for(bytes_), [&](std::size_t k) {
    std::string_view block = blocks_[k];
    std::string swapped;
    if (decimal_comma && plain) {
      swapped.resize(block.size());
      std::transform(block.begin(), block.end(), swapped.begin(), with_marks_swapped);
      block = swapped;
    }
    for (std::size_t row = before_[k]; row < before_[k + 1] && plain; ++row) {
      const std::string_view line = block.substr(0, block.find('\n'));
      if (!read_line(line, columns, separator, out + row, count())) plain = false;
      block.remove_prefix(std::min(line.size() + 1, block.size()));
    }
  });
  return plain;
}

bool Lines::read(const Context& context, std::size_t columns, char separator, bool decimal_comma,
                 double* out) const {
  return read_as(context, columns, separator, decimal_comma, out);
}

bool Lines::read(const Context& context, std::size_t columns, char separator,
                 std::int64_t* out) const {
  return read_as(context, columns, separator, false, out);
}

}  // namespace riskbounds
