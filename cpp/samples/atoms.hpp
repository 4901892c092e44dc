// A law made of atoms: its quantiles, and their means over cells. The checker relies on these.
#pragma once

#include <cstddef>
#include <exception>
#include <memory>
#include <vector>

#include "samples/runs.hpp"

namespace riskbounds {

// A probability level by the mass on either side, and an interval of them. Each mass is right to
// its own last bit, so the smaller one decides.
struct Level {
  double below, above;
};
struct Interval {
  double below, width, above;

  [[nodiscard]] Level start() const { return {below, above + width}; }
  [[nodiscard]] Level end() const { return {below + width, above}; }
};

// Those of the same names in allowances.py.
struct Allowances {
  double on_a_jump, on_a_jump_share, rounding;

  // The level, moved just below (-1) or just above (+1) any jump that it is on.
  [[nodiscard]] Level nudged(Level level, double side) const {
    const double share = on_a_jump_share * (level.below < level.above ? level.below : level.above);
    const double shift = side * (share < on_a_jump ? share : on_a_jump);
    return {level.below + shift, level.above - shift};
  }
};

// An atom was needed that has not been sorted yet.
struct Unread : std::exception {};

// The mean of the quantile function over an interval, and a bound on its error.
struct Mean {
  double value, error;
};

// Values from the top down, and the mass from the top down to and including each.
struct Steps {
  std::vector<double> values, depths;
};

// The atoms are numbered in ascending order, and neighbours may have equal values. The first
// `unread` of them cannot be asked for. It refers to its arrays, and does not copy them.
class Atoms {
 public:
  // Of n equally likely atoms. `values` starts after the unread ones.
  static Atoms equal(const double* values, std::size_t n, std::size_t unread);
  // `below` has the mass up to the end of each atom, and `above` that from its start on.
  static Atoms weighted(const double* values, const double* masses, const double* below,
                        const double* above, std::size_t n, std::size_t unread);
  // The law of minus the loss.
  [[nodiscard]] Atoms negated() const;

  [[nodiscard]] std::size_t size() const { return n_; }
  [[nodiscard]] bool has_jumps_of(const Atoms& other) const {
    return n_ == other.n_ && below_ == other.below_ && negated_ == other.negated_;
  }

  // The atom that holds a level, which is on no jump. It is found soonest if it is close to `near`.
  [[nodiscard]] std::size_t at(Level level, std::size_t near) const {
    if (negated_) level = {level.above, level.below};
    return stored(below_ == nullptr ? rank_at(level) : search(level, stored(near)));
  }

  [[nodiscard]] double value(std::size_t atom) const {
    if (stored(atom) < unread_) throw Unread{};
    const double found = values_[stored(atom) - skipped()];
    return negated_ ? 0.0 - found : found;
  }

  // The level at which an atom starts, and its predecessor ends. It may be one past the last.
  [[nodiscard]] Level start(std::size_t atom) const {
    const Level level = stored_start(negated_ ? n_ - atom : atom);
    return negated_ ? Level{level.above, level.below} : level;
  }

  // What the mean over an interval needs of the jumps, so that laws with the same can share it.
  struct Cut {
    std::size_t first, last;         // the atoms within which it starts and ends
    double of_first, of_last;        // its mass in those two
    double first_doubt, last_doubt;  // the errors of those masses
    double width;
  };
  [[nodiscard]] Cut cut(Interval cell, std::size_t first, std::size_t last) const;
  [[nodiscard]] Mean mean(const Cut& cell, double rounding) const;

  // The distinct values of the atoms from `first` down to `last`. It stops after `most` of them.
  [[nodiscard]] Steps steps(std::size_t first, std::size_t last, std::size_t most) const;

 private:
  struct Moments;

  Atoms(const double* values, std::size_t n, std::size_t unread);

  // An atom's number in the arrays, and the other way round.
  [[nodiscard]] std::size_t stored(std::size_t atom) const {
    return negated_ ? n_ - 1 - atom : atom;
  }
  [[nodiscard]] std::size_t skipped() const { return below_ == nullptr ? unread_ : 0; }

  // n - 1 - floor(above * n), or ceil(below * n) - 1, within the atoms.
  [[nodiscard]] std::size_t rank_at(Level level) const {
    const bool upper_half = level.above < 0.5;
    const double scaled = (upper_half ? level.above : level.below) * count_;
    if (!(scaled > 0)) return upper_half ? n_ - 1 : 0;
    if (!(scaled < count_)) return n_ - 1;
    const auto whole = static_cast<std::ptrdiff_t>(scaled);
    if (upper_half) return n_ - 1 - static_cast<std::size_t>(whole);
    return static_cast<std::size_t>(whole) - (static_cast<double>(whole) == scaled ? 1 : 0);
  }

  [[nodiscard]] Level stored_start(std::size_t k) const {
    if (below_ != nullptr) return {k > 0 ? below_[k - 1] : 0.0, k < n_ ? above_[k] : 0.0};
    const auto rank = static_cast<double>(static_cast<std::ptrdiff_t>(k));
    return {rank / count_, (count_ - rank) / count_};
  }

  [[nodiscard]] std::size_t search(Level level, std::size_t near) const;
  // Of value times mass, over the atoms from `first` to before `last`.
  [[nodiscard]] RunSum moment(std::size_t first, std::size_t last) const;

  const double* values_;
  const double *masses_ = nullptr, *below_ = nullptr, *above_ = nullptr;
  std::size_t n_, unread_;
  double count_;
  bool negated_ = false;
  std::shared_ptr<Moments> moments_;
};

}  // namespace riskbounds
