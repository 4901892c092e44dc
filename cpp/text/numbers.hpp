// Lines of plain numbers, which is how a model saves its scenarios. Any other text is declined.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "parallel/context.hpp"

namespace riskbounds {

// Text in blocks of whole lines, each of which ends with "\n" or "\r\n". The last need not.
class Lines {
 public:
  Lines(const Context& context, std::string_view text, std::size_t block_bytes = 1 << 18);

  [[nodiscard]] std::size_t count() const { return before_.back(); }

  // Writes the numbers of column j to out[j * count()] onwards, each rounded correctly. Returns
  // false unless every line has just `columns` numbers, with nothing but separators beside them.
  bool read(const Context& context, std::size_t columns, char separator, bool decimal_comma,
            double* out) const;
  bool read(const Context& context, std::size_t columns, char separator, std::int64_t* out) const;

 private:
  template <class Number>
  bool read_as(const Context& context, std::size_t columns, char separator, bool decimal_comma,
               Number* out) const;

  std::size_t bytes_;
  std::vector<std::string_view> blocks_;
  std::vector<std::size_t> before_;  // the lines before each block, and in all
};

// Some standard libraries cannot parse a double without a locale. There, all doubles are declined.
bool reads_doubles();

}  // namespace riskbounds
