// The coupling of risks on a lattice whose sum has the greatest mean payoff: a linear program with
// a row for each atom, and a column for each cell, which picks one atom of every risk.
//
// The revised simplex method keeps the inverse of the basis, and starts from the comonotonic cells.
// It tries the neighbours of the basis first, and then prices all cells by dynamic programming over
// the partial sums. A new payoff starts from the last basis, which stays feasible.
#pragma once

#include <cstdint>
#include <vector>

#include "isa/kernels.hpp"

namespace riskbounds {

// One risk's atoms: ascending places on the lattice, and positive masses that add up to 1.
struct LatticeAtoms {
  std::vector<std::int64_t> places;
  std::vector<double> masses;
};

// What the sums `first`, `first` + 1, ... earn. It never falls, and is constant beyond both ends.
struct Payoff {
  std::int64_t first = 0;
  std::vector<double> values;

  double at(std::int64_t sum) const;
};

class PayoffProgram {
 public:
  PayoffProgram(const Kernels& kernels, std::vector<LatticeAtoms> risks);

  // Pivots until no cell earns over `tolerance` more than its price, or for about `most_work`
  // steps. Returns the steps.
  std::size_t solve(const Payoff& payoff, double tolerance, std::size_t most_work);

  const std::vector<LatticeAtoms>& risks() const { return risks_; }
  // For each cell of the basis, its atom of each risk; and its mass.
  const std::vector<std::uint32_t>& cells() const { return cells_; }
  const std::vector<double>& masses() const { return masses_; }

  // The dual's prices, extended to more `places` of each risk, which have the same two ends. But
  // for one constant, they add up to at least the payoff on every cell of those.
  std::vector<std::vector<double>> extended_prices(
      const Payoff& payoff, const std::vector<std::vector<std::int64_t>>& places);

 private:
  // The least price of the first few risks' atoms, if their sum is to be `first`, ... or more.
  // The first entry also stands for all lesser sums, from which the payoff never rises.
  struct Stage {
    std::int64_t first = 0;
    std::vector<double> least;

    double at(std::int64_t sum) const;
  };

  std::size_t row(std::size_t risk, std::size_t atom) const;
  std::int64_t sum_of(const std::uint32_t* cell) const;
  double interpolated(std::size_t risk, std::int64_t place) const;
  void start_comonotonic();
  void fill_stages(const Payoff& payoff);
  std::vector<std::uint32_t> best_cells(const Payoff& payoff, double tolerance);
  std::vector<std::uint32_t> neighbours(const Payoff& payoff, double tolerance);
  void direction_of(const std::uint32_t* cell);
  void replace(std::size_t leaving, const std::uint32_t* cell, double gain);
  bool enter_best(const std::vector<std::uint32_t>& cells, const Payoff& payoff, double tolerance);
  bool enter(const std::uint32_t* cell, double gain);

  const Kernels* kernels_;
  std::vector<LatticeAtoms> risks_;
  std::size_t d_, rows_ = 1, work_ = 0, most_work_ = 0;
  std::vector<std::size_t> offsets_;
  std::vector<std::uint32_t> cells_;
  std::vector<std::int64_t> sums_;
  std::vector<double> masses_, duals_, inverse_, direction_;
  std::vector<Stage> stages_;
};

}  // namespace riskbounds
