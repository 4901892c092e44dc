#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string>

#include "searches.hpp"
#include "text/numbers.hpp"

namespace riskbounds {
namespace {

// In blocks of a few lines.
bool read(std::string_view text, std::size_t d, bool decimal_comma, std::vector<double>& columns) {
  Team team;
  const Context context{kPortable, team, 3};
  const Lines lines(context, text, 50);
  columns.resize(lines.count() * d);
  return lines.read(context, d, decimal_comma ? ';' : ',', decimal_comma, columns.data());
}

}  // namespace

void check_any_text(std::string_view text, std::size_t d) {
  std::vector<double> columns;
  if (!read(text, d, false, columns)) return;
  std::string copy(text);
  std::replace(copy.begin(), copy.end(), ',', ' ');
  char* at = copy.data();
  for (std::size_t k = 0, n = columns.size() / d; k < columns.size(); ++k) {
    const double expected = std::strtod(at, &at);
    const double found = columns[k % d * n + k / d];
    require(found == expected || (std::isnan(found) && std::isnan(expected)), "a number is wrong");
  }
  require(copy.find_first_not_of("\r\n", static_cast<std::size_t>(at - copy.data())) == copy.npos,
          "some text was left out");
}

void check_text(const std::vector<double>& table, std::size_t d, unsigned variant) {
  const bool decimal_comma = variant % 2 == 1;
  const std::size_t n = table.size() / d;
  std::string text;
  for (std::size_t k = 0; k < table.size(); ++k) {
    char cell[32];
    text.append(cell,
                static_cast<std::size_t>(std::snprintf(cell, sizeof cell, "%.17g", table[k])));
    text += (k + 1) % d != 0 ? "," : (variant / 2 % 2 == 0 ? "\n" : "\r\n");
  }
  if (variant / 4 % 2 == 1) text.pop_back();
  check_any_text(text, d);
  if (decimal_comma) {
    std::replace(text.begin(), text.end(), ',', ';');
    std::replace(text.begin(), text.end(), '.', ',');
  }
  std::vector<double> columns;
  const bool plain = read(text, d, decimal_comma, columns);
  const auto is_tiny = [](double value) { return std::fpclassify(value) == FP_SUBNORMAL; };
  require(plain || !reads_doubles() || std::any_of(table.begin(), table.end(), is_tiny),
          "plain numbers were declined");
  for (std::size_t k = 0; plain && k < table.size(); ++k) {
    require(columns[k % d * n + k / d] == table[k], "a number has changed");
  }
  require(!read(text, d + 1, decimal_comma, columns), "a short line was read");
  text.insert(variant % text.size(), decimal_comma ? "." : " ");
  require(!read(text, d, decimal_comma, columns), "a stray character was read");
}

}  // namespace riskbounds
