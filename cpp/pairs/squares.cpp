#include "pairs/squares.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "rearrange/random.hpp"
#include "search/lbfgs.hpp"

namespace riskbounds {
namespace {

using Vector = std::vector<double>;
using Lanes = std::array<double, kSquares>;
using FloatLanes = std::array<float, kSquares>;

// Flat stretches make the objective kinked, so each stage tilts them: by these shares of a risk's
// range over the mass. A stage has this share of the evaluations.
constexpr std::array<double, 3> kTilts = {0.1, 0.01, 0.001}, kShares = {0.3, 0.4, 0.3};
constexpr double kLeastGain = 1e-5, kMassTolerance = 1e-9, kFirstTrim = 0.1;
constexpr std::size_t kMostRootSteps = 60;

// The part of a band that is above some value.
struct Part {
  double mass = 0, excess = 0;  // excess: the integral of the quantile less that value
  double density = 0;           // how fast the mass grows as the value falls
};

// The top of one band.
class Line {
 public:
  Line(const double* depths, const double* values, std::size_t knots, double unit, double tilt)
      : depths_(depths, depths + knots), values_(knots), integrals_(knots) {
    for (std::size_t k = 0; k < knots; ++k) {
      values_[k] = values[k] / unit - tilt * (depths[k] - depths[0]);
      if (k > 0) integrals_[k] = integrals_[k - 1] + trapezoid(k - 1, depths[k], values_[k]);
    }
    start_below(0);
  }

  // Leaves out what is above this depth.
  void start_below(double depth) {
    start_ = std::clamp(depth, depths_.front(), depths_.back());
    if (empty()) return;
    const auto k = static_cast<std::size_t>(
        std::upper_bound(depths_.begin(), depths_.end(), start_) - depths_.begin() - 1);
    const double share = (start_ - depths_[k]) / (depths_[k + 1] - depths_[k]);
    greatest_ = values_[k] + share * (values_[k + 1] - values_[k]);
    skipped_ = integrals_[k] + trapezoid(k, start_, greatest_);
  }

  [[nodiscard]] bool empty() const { return start_ >= depths_.back(); }
  [[nodiscard]] double greatest() const { return greatest_; }
  [[nodiscard]] double least() const { return values_.back(); }

  [[nodiscard]] Part above(double value) const {
    if (empty() || value >= greatest_) return {};
    double depth = depths_.back(), integral = integrals_.back(), density = 0;
    if (value > least()) {
      const auto k = static_cast<std::size_t>(
          std::lower_bound(values_.begin(), values_.end(), value, std::greater<>()) -
          values_.begin() - 1);
      density = (depths_[k + 1] - depths_[k]) / (values_[k] - values_[k + 1]);
      depth = depths_[k] + density * (values_[k] - value);
      integral = integrals_[k] + trapezoid(k, depth, value);
    }
    return {depth - start_, integral - skipped_ - value * (depth - start_), density};
  }

 private:
  [[nodiscard]] double trapezoid(std::size_t k, double depth, double value) const {
    return (depth - depths_[k]) * (values_[k] + value) / 2;
  }

  Vector depths_, values_, integrals_;
  double start_ = 0, greatest_ = 0, skipped_ = 0;
};

// In units in which the risks' ranges add up to 1. The variables are the roots of the steps, the
// centres, and the roots of the depths over the width.
class Objective {
 public:
  Objective(const Caps& caps, const BandTops& tops, double mass, bool trim)
      : caps_(caps), tops_(tops), mass_(mass), trim_(trim), ranges_(caps.d), floors_(caps.d) {
    const std::size_t events = caps.events();
    joint_.resize(events * events);
    for (std::size_t a = 0; a < events; ++a) {
      for (std::size_t b = 0; b < events; ++b) {
        const bool one_risk = a / caps.levels == b / caps.levels;
        joint_[a * events + b] =
            one_risk ? 0 : static_cast<float>(caps.joint[a * events + b] / mass);
      }
    }
    for (std::size_t i = 0; i < caps.d; ++i) unit_ += ranges_[i] = range(i);
    if (!(unit_ > kLeastUnit)) unit_ = 1;
    for (double& each : ranges_) each = each / unit_ + 1e-3 / static_cast<double>(caps.d);
  }

  void tilt(double share) {
    lines_.clear();
    for (std::size_t row = 0; row < caps_.d * caps_.bands(); ++row) {
      lines_.emplace_back(&tops_.depths[row * tops_.knots], &tops_.values[row * tops_.knots],
                          tops_.knots, unit_, share * ranges_[row / caps_.bands()] / mass_);
    }
  }

  // Small random steps, in proportion to the risks' ranges.
  [[nodiscard]] Vector start() const {
    Vector x(first_depth() + (trim_ ? caps_.d : 0),
             std::sqrt(kFirstTrim / static_cast<double>(caps_.d)));
    Random random(0, 0);
    Lanes centres{};
    for (std::size_t k = 0; k < first_centre(); ++k) {
      const std::size_t event = k / kSquares;
      const double draw = (1 + random.below(1024)) / 1024.0;
      const double step =
          draw * draw * ranges_[event / caps_.levels] / static_cast<double>(caps_.levels);
      x[k] = std::sqrt(step);
      centres[k % kSquares] += step * std::min(caps_.depths[event] / mass_, 1.0) / 2;
    }
    std::copy(centres.begin(), centres.end(), &x[first_centre()]);
    return x;
  }

  double operator()(const Vector& x, Vector& gradient) {
    read(x);
    std::fill(gradient.begin(), gradient.end(), 0.0);
    by_width_ = 0;
    double value = pairs(gradient);
    for (std::size_t i = 0; i < caps_.d; ++i) value += risk(i, gradient);
    for (std::size_t k = 0; k < kSquares; ++k) {
      value += centres_[k] * centres_[k];
      gradient[first_centre() + k] += 2 * centres_[k];
    }
    for (std::size_t k = 0; k < first_centre(); ++k) gradient[k] *= 2 * x[k];
    if (trim_) {  // b_i = w x_i^2, and w = m / (1 + the sum of the x_i^2)
      double common = by_width_ * width_;
      for (std::size_t i = 0; i < caps_.d; ++i) common += gradient[first_depth() + i] * depths_[i];
      for (std::size_t k = first_depth(); k < x.size(); ++k) {
        gradient[k] = 2 * x[k] * width_ * (gradient[k] - common / mass_);
      }
    }
    return value;
  }

  Squares result(const Vector& x) {
    Vector gradient(x.size());
    Squares found{{}, {}, {}, {}, unit_ * (*this)(x, gradient)};
    for (const Lanes& steps : steps_) {
      for (const double step : steps) found.steps.push_back(std::sqrt(unit_) * step);
    }
    for (const double centre : centres_) found.centres.push_back(std::sqrt(unit_) * centre);
    for (const double floor : floors_) found.floors.push_back(unit_ * floor);
    found.depths = depths_;
    return found;
  }

 private:
  [[nodiscard]] std::size_t first_centre() const { return caps_.events() * kSquares; }
  [[nodiscard]] std::size_t first_depth() const { return first_centre() + kSquares; }

  // From the top of the lowest band to the middle of the highest.
  [[nodiscard]] double range(std::size_t i) const {
    const std::size_t first = i * caps_.bands() * tops_.knots;
    std::size_t band = caps_.levels;
    while (band > 0 && caps_.bottom(i, band) <= caps_.top(i, band)) --band;
    const double* highest = &tops_.values[first + band * tops_.knots];
    return highest[3 * tops_.knots / 4] - tops_.values[first + tops_.knots - 1];
  }

  void read(const Vector& x) {
    steps_.resize(caps_.events());
    for (std::size_t k = 0; k < first_centre(); ++k)
      steps_[k / kSquares][k % kSquares] = x[k] * x[k];
    std::copy_n(&x[first_centre()], kSquares, centres_.begin());
    depths_.assign(caps_.d, 0.0);
    double parts = 1;
    for (std::size_t k = first_depth(); k < x.size(); ++k) parts += x[k] * x[k];
    width_ = mass_ / parts;
    for (std::size_t k = first_depth(); k < x.size(); ++k) {
      depths_[k - first_depth()] = width_ * x[k] * x[k];
    }
  }

  double pairs(Vector& gradient) {
    const std::size_t events = caps_.events();
    std::vector<FloatLanes> steps(events);
    for (std::size_t a = 0; a < events; ++a) {
      for (std::size_t k = 0; k < kSquares; ++k) steps[a][k] = static_cast<float>(steps_[a][k]);
    }
    const auto width = static_cast<float>(width_ / mass_);
    double value = 0;
    for (std::size_t a = 0; a < events; ++a) {
      FloatLanes binding{}, loose{};
      for (std::size_t b = 0; b < events; ++b) {
        const float cap = joint_[a * events + b];
        if (cap < width) {
          for (std::size_t k = 0; k < kSquares; ++k) binding[k] += cap * steps[b][k];
        } else {
          for (std::size_t k = 0; k < kSquares; ++k) loose[k] += steps[b][k];
        }
      }
      for (std::size_t k = 0; k < kSquares; ++k) {
        const double capped = binding[k] * mass_ / width_;
        value += steps_[a][k] * (capped + loose[k]);
        by_width_ -= steps_[a][k] * capped / width_;
        gradient[a * kSquares + k] += 2 * (capped + loose[k]);
      }
    }
    return value;
  }

  // The value above which the shifted bands hold the width, by Newton's method within a bracket.
  double floor_of(const Line* lines, double guess) {
    double low = HUGE_VAL, high = -HUGE_VAL;
    for (std::size_t band = 0; band < caps_.bands(); ++band) {
      if (lines[band].empty()) continue;
      low = std::min(low, lines[band].least() + shifts_[band]);
      high = std::max(high, lines[band].greatest() + shifts_[band]);
    }
    for (std::size_t k = 0; k < kMostRootSteps; ++k) {
      if (!(low < guess && guess < high)) guess = (low + high) / 2;
      double surplus = -width_, density = 0;
      for (std::size_t band = 0; band < caps_.bands(); ++band) {
        parts_[band] = lines[band].above(guess - shifts_[band]);
        surplus += parts_[band].mass;
        density += parts_[band].density;
      }
      if (std::abs(surplus) <= kMassTolerance * width_ || k + 1 == kMostRootSteps) break;
      (surplus > 0 ? low : high) = guess;
      if (density > 0) guess += surplus / density;
    }
    return guess;
  }

  double risk(std::size_t i, Vector& gradient) {
    const std::size_t bands = caps_.bands(), first = i * caps_.levels;
    Line* lines = &lines_[i * bands];
    heights_.assign(bands, Lanes{});
    shifts_.assign(bands, 0.0);
    parts_.resize(bands);
    for (std::size_t band = 0; band < bands; ++band) {
      if (trim_) lines[band].start_below(depths_[i]);
      for (std::size_t k = 0; k < kSquares && band > 0; ++k) {
        const double height = heights_[band][k] =
            heights_[band - 1][k] + steps_[first + band - 1][k];
        shifts_[band] += height * (height - 2 * centres_[k]);
      }
    }
    const double floor = floors_[i] = floor_of(lines, floors_[i]);
    double excess = 0;
    Lanes by_step{};
    for (std::size_t band = bands; band-- > 0;) {
      const double share = parts_[band].mass / width_;
      excess += parts_[band].excess / width_;
      if (trim_ && share > 0 && depths_[i] >= caps_.top(i, band)) {
        gradient[first_depth() + i] = -(lines[band].greatest() + shifts_[band] - floor) / width_;
      }
      for (std::size_t k = 0; k < kSquares && band > 0; ++k) {
        by_step[k] += 2 * share * (heights_[band][k] - centres_[k]);
        gradient[(first + band - 1) * kSquares + k] += by_step[k];
        gradient[first_centre() + k] -= 2 * share * heights_[band][k];
      }
    }
    by_width_ -= excess / width_;
    return floor + excess;
  }

  const Caps& caps_;
  const BandTops& tops_;
  double mass_;
  bool trim_;
  double unit_ = 0, width_ = 0, by_width_ = 0;
  Vector ranges_, floors_, depths_, shifts_;
  std::vector<float> joint_;  // as shares of the mass
  std::vector<Line> lines_;
  std::vector<Lanes> steps_, heights_;
  std::vector<Part> parts_;
  Lanes centres_{};
};

}  // namespace

Squares find_squares(Team& team, const Caps& caps, const BandTops& tops, double mass, bool trim,
                     std::size_t evaluations, const Deadline& deadline) {
  Objective objective(caps, tops, mass, trim);
  Vector x = objective.start();
  const auto stop = [&] {
    team.checkpoint();
    return deadline.past(1);
  };
  for (std::size_t stage = 0; stage < kTilts.size(); ++stage) {
    objective.tilt(kTilts[stage]);
    const auto own = static_cast<std::size_t>(kShares[stage] * static_cast<double>(evaluations));
    minimize(std::ref(objective), x, own, kLeastGain, stop);
  }
  objective.tilt(0);
  return objective.result(x);
}

}  // namespace riskbounds
