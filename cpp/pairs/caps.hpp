// What the searches under caps on pairs share.
//
// Each risk has `levels` thresholds, which cut it into levels + 1 bands, numbered from the bottom.
// Band b exceeds the thresholds below b. A depth is the mass above a level.
#pragma once

#include <chrono>
#include <cstddef>
#include <vector>

namespace riskbounds {

// Values are at most the inverse of this. Risks with a smaller range count as constant.
constexpr double kLeastUnit = 1e-100;

struct Caps {
  std::size_t d = 0, levels = 0;
  // For the event i * levels + u, that risk i exceeds its threshold u: its mass, which falls with
  // u.
  std::vector<double> depths;
  // The most mass that each two events may share.
  std::vector<double> joint;

  [[nodiscard]] std::size_t events() const { return d * levels; }
  [[nodiscard]] std::size_t bands() const { return levels + 1; }
  [[nodiscard]] double top(std::size_t i, std::size_t band) const {
    return band == levels ? 0.0 : depths[i * levels + band];
  }
  [[nodiscard]] double bottom(std::size_t i, std::size_t band) const {
    return band == 0 ? 1.0 : depths[i * levels + band - 1];
  }
};

class Deadline {
 public:
  explicit Deadline(double seconds) : seconds_(seconds) {}
  // Whether this share of the time has gone.
  [[nodiscard]] bool past(double share) const {
    return std::chrono::duration<double>(Clock::now() - start_).count() > share * seconds_;
  }

 private:
  using Clock = std::chrono::steady_clock;
  double seconds_;
  Clock::time_point start_ = Clock::now();
};

}  // namespace riskbounds
