#pragma once

#include <cstdint>

namespace riskbounds {

// SplitMix64 (Steele, Lea and Flood). The standard distributions differ between libraries.
class Random {
 public:
  Random(std::uint64_t seed, std::uint64_t stream) : state_(mix(mix(seed) + stream)) {}

  std::uint64_t next() { return mix(state_ += 0x9E3779B97F4A7C15); }

  // An integer in [0, bound), for a bound up to 2^32. One draw serves two calls.
  std::uint32_t below(std::uint64_t bound) {
    fresh_ = !fresh_;
    spare_ = fresh_ ? next() : spare_ << 32;
    return static_cast<std::uint32_t>(((spare_ >> 32) * bound) >> 32);
  }

 private:
  static std::uint64_t mix(std::uint64_t x) {
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EB;
    return x ^ (x >> 31);
  }

  std::uint64_t state_;
  std::uint64_t spare_ = 0;
  bool fresh_ = false;
};

}  // namespace riskbounds
