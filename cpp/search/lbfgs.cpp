#include "search/lbfgs.hpp"

#include <cmath>
#include <deque>
#include <numeric>

namespace riskbounds {
namespace {

using Vector = std::vector<double>;

constexpr std::size_t kMemory = 12, kRun = 25, kMostHalvings = 20;
constexpr double kArmijo = 1e-4, kFirstStep = 0.05;

struct Correction {
  Vector step, change;  // of the point, and of the gradient
  double curvature;
};

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add(Vector& to, double factor, const Vector& other) {
  for (std::size_t k = 0; k < to.size(); ++k) to[k] += factor * other[k];
}

// The inverse Hessian times the gradient, by the two-loop recursion.
Vector newton_step(const std::deque<Correction>& history, Vector gradient) {
  Vector factors(history.size());
  for (std::size_t k = history.size(); k-- > 0;) {
    factors[k] = dot(history[k].step, gradient) / history[k].curvature;
    add(gradient, -factors[k], history[k].change);
  }
  const double scale = history.empty() ? kFirstStep / std::sqrt(dot(gradient, gradient))
                                       : history.back().curvature /
                                             dot(history.back().change, history.back().change);
  for (double& each : gradient) each *= scale;
  for (std::size_t k = 0; k < history.size(); ++k) {
    add(gradient, factors[k] - dot(history[k].change, gradient) / history[k].curvature,
        history[k].step);
  }
  return gradient;
}

}  // namespace

double minimize(const Differentiable& function, Vector& x, std::size_t evaluations,
                double least_gain, const std::function<bool()>& stop) {
  Vector gradient(x.size()), next, next_gradient(x.size());
  std::deque<Correction> history;
  double value = function(x, gradient), before_run = value;
  for (std::size_t used = 1, steps = 1; used < evaluations && !stop(); ++steps) {
    const Vector direction = newton_step(history, gradient);
    const double slope = dot(direction, gradient);
    double length = 1, next_value = value;
    bool falls = false;
    for (std::size_t k = 0; k < kMostHalvings && slope > 0 && !falls; ++k, ++used, length /= 2) {
      add(next = x, -length, direction);
      next_value = function(next, next_gradient);
      falls = next_value <= value - kArmijo * length * slope;
    }
    if (!falls) {
      if (history.empty()) break;
      history.clear();
      continue;
    }
    Correction last{next, next_gradient, 0};
    add(last.step, -1, x);
    add(last.change, -1, gradient);
    last.curvature = dot(last.step, last.change);
    if (last.curvature > 0) history.push_back(std::move(last));
    if (history.size() > kMemory) history.pop_front();
    x.swap(next);
    gradient.swap(next_gradient);
    value = next_value;
    if (steps % kRun == 0) {
      if (before_run - value < least_gain) break;
      before_run = value;
    }
  }
  return value;
}

}  // namespace riskbounds
