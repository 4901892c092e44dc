// The outcomes outside the tail, as a latent class model: equally likely classes, within each of
// which the risks are independent. It holds whatever the tail leaves of each band.
//
// One risk at a time takes a step of the Frank-Wolfe method: some of each of its events moves to
// the classes in which that event costs least.
#pragma once

#include "pairs/prices.hpp"
#include "rearrange/random.hpp"

namespace riskbounds {

class Body {
 public:
  // The body has the mass of so many of the tail's `rows`.
  Body(const Caps& caps, std::size_t classes, double rows);

  // Makes the risks' events as likely as `chances` says, in every class alike.
  void spread(std::size_t i, const std::vector<double>& chances);
  // The same, after moving the share `step` of each. The risk is the one in focus.
  void refit(std::size_t i, const std::vector<double>& chances, double step, const Prices& prices,
             Random& random);
  // Tells `prices` what the body takes of the focused risk's caps.
  void count(std::size_t i, Prices& prices);

  // For each of the risk's events, its probability in each class.
  [[nodiscard]] std::vector<double> of_risk(std::size_t i) const;
  void set_risk(std::size_t i, const std::vector<double>& shares);

 private:
  void price_classes(const std::vector<double>& chances, const Prices& prices, Random& random);
  void fill(double* shares, const double* most, double missing, double step);
  void round(std::size_t i);

  const Caps& caps_;
  std::size_t classes_;
  double rows_;
  std::vector<double> shares_;  // event by event
  std::vector<float> rounded_;  // class by class
  std::vector<Lanes> table_;
  std::vector<float> costs_;  // threshold by threshold
  std::vector<std::uint32_t> order_;
};

}  // namespace riskbounds
