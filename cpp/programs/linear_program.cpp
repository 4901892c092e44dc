#include "programs/linear_program.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace riskbounds {
namespace {

constexpr std::size_t kNone = std::numeric_limits<std::size_t>::max();
constexpr double kInfinity = std::numeric_limits<double>::infinity();
// An entry below this is rounding; one below the second is too small to pivot on.
constexpr double kZero = 1e-14, kLeastPivot = 1e-9;
// A sum below this share of its terms' sizes is rounding.
constexpr double kRounding = 1e-14;
// A pivot may leave an amount this share of the tolerance below 0, if that makes it greater.
constexpr double kOverstep = 1.0 / 16;
// Rare atoms can decide an optimum, so the amounts start with this share of the tolerance. It grows
// by the factor whenever rounding keeps them from meeting it.
constexpr double kStrictest = 1e-5, kLoosening = 10;
// The inverse is made anew once amounts from it miss a row by this share of the greatest term.
constexpr double kDrift = 1e-7;
// The amounts and the reduced costs are made anew after so many pivots.
constexpr int kPivotsAtOnce = 256;
// The dual method adds from one to two times this to each reduced cost.
constexpr double kPerturbation = 1e-5;
// A step of work stands for so many products with the inverse, or with the program's entries.
constexpr double kDensePerStep = 24, kSparsePerStep = 2;

// The steepest of the edges that it is shown: their gains per unit of length are compared.
class Steepest {
 public:
  explicit Steepest(double tolerance) : tolerance_(tolerance) {}

  void show(std::size_t variable, double reduced_cost, double weight) {
    const double gain = std::min(reduced_cost + tolerance_, 0.0);
    if (gain * gain > square_ * weight) {
      square_ = gain * gain / weight;
      best = variable;
    }
  }

  std::size_t best = kNone;

 private:
  double tolerance_, square_ = 0;
};

}  // namespace

LinearProgram::LinearProgram(std::vector<double> limits, const std::vector<bool>& equal,
                             double tolerance)
    : limits_(std::move(limits)),
      tolerance_(tolerance),
      stride_((rows() + kDenseLanes - 1) / kDenseLanes * kDenseLanes),
      basis_(rows()),
      amounts_(stride_),
      direction_(stride_),
      duals_(rows()),
      at_pivot_(rows()) {
  for (std::size_t row = 0; row < rows(); ++row) {
    add(0, {{row, 1}});
    variables_[row].fixed = equal[row];
  }
  start_from_slacks();
}

void LinearProgram::add(double cost, const std::vector<Entry>& entries) {
  variables_.push_back({entries_.size(), entries_.size() + entries.size(), cost});
  entries_.insert(entries_.end(), entries.begin(), entries.end());
}

void LinearProgram::drop(bool* marked) {
  std::vector<std::size_t> numbers(variables_.size());
  std::size_t kept = rows();
  std::size_t end = rows();
  for (std::size_t j = rows(); j < variables_.size(); ++j) {
    Variable variable = variables_[j];
    if (variable.basic) marked[j - rows()] = false;
    if (marked[j - rows()]) continue;
    const std::size_t first = end;
    for (std::size_t k = variable.first; k < variable.last; ++k) entries_[end++] = entries_[k];
    variable.first = first;
    variable.last = end;
    numbers[j] = kept;
    variables_[kept++] = variable;
  }
  variables_.resize(kept);
  entries_.resize(end);
  for (std::size_t& j : basis_) j = j < rows() ? j : numbers[j];
}

std::vector<double> LinearProgram::amounts() const {
  std::vector<double> found(columns());
  for (std::size_t place = 0; place < rows(); ++place) {
    if (basis_[place] >= rows()) found[basis_[place] - rows()] = std::max(amounts_[place], 0.0);
  }
  return found;
}

double LinearProgram::product(const Variable& variable, const std::vector<double>& by_row) const {
  double sum = 0;
  for (std::size_t k = variable.first; k < variable.last; ++k) {
    sum += entries_[k].value * by_row[entries_[k].row];
  }
  return sum;
}

// So many passes over a column of the inverse, and over all the program's entries.
void LinearProgram::spend(std::size_t dense, std::size_t sparse) {
  work_left_ -= static_cast<double>(dense * stride_) / kDensePerStep +
                static_cast<double>(sparse * entries_.size()) / kSparsePerStep;
}

bool LinearProgram::may_go_on() {
  context_->team.checkpoint();
  return work_left_ > 0;
}

void LinearProgram::start_from_slacks() {
  inverse_.assign(rows() * stride_, 0.0);
  for (Variable& variable : variables_) variable.basic = false;
  for (std::size_t row = 0; row < rows(); ++row) {
    inverse(row)[row] = 1;
    basis_[row] = row;
    variables_[row].basic = true;
  }
}

// Each column of the basis replaces the slack on which it has the greatest pivot, if it has any.
void LinearProgram::invert() {
  const std::vector<std::size_t> wanted = basis_;
  std::vector<bool> taken(rows());
  for (std::size_t row = 0; row < rows(); ++row) taken[row] = variables_[row].basic;
  start_from_slacks();
  for (const std::size_t j : wanted) {
    if (j < rows()) continue;
    context_->team.checkpoint();
    find_direction(variables_[j]);
    std::size_t best = kNone;
    double greatest = kLeastPivot;
    for (std::size_t place = 0; place < rows(); ++place) {
      if (taken[place] || !(std::abs(direction_[place]) > greatest)) continue;
      greatest = std::abs(direction_[place]);
      best = place;
    }
    if (best == kNone) continue;
    update_inverse(best);
    basis_[best] = j;
    taken[best] = variables_[j].basic = true;
    variables_[best].basic = false;
  }
  for (Variable& variable : variables_) variable.weight = 0;
}

// From the limits, and then from what the rows still miss. Returns that, relatively.
double LinearProgram::find_amounts() {
  std::vector<double> missing = limits_;
  const auto add_for_missing = [&] {
    for (std::size_t row = 0; row < rows(); ++row) {
      context_->kernels.add_multiple(amounts_.data(), inverse(row), stride_, missing[row]);
    }
  };
  std::fill(amounts_.begin(), amounts_.end(), 0.0);
  add_for_missing();
  double greatest = std::numeric_limits<double>::min();
  for (std::size_t place = 0; place < rows(); ++place) {
    const Variable& variable = variables_[basis_[place]];
    for (std::size_t k = variable.first; k < variable.last; ++k) {
      const double term = entries_[k].value * amounts_[place];
      missing[entries_[k].row] -= term;
      greatest = std::max(greatest, std::abs(term));
    }
  }
  add_for_missing();
  spend(2 * rows(), 0);
  double drift = 0;
  for (const double each : missing) drift += std::abs(each);
  return drift / greatest;
}

// From the costs of the basis, and then from what those still miss.
void LinearProgram::find_reduced_costs() {
  std::fill(duals_.begin(), duals_.end(), 0.0);
  for (int round = 0; round < 2; ++round) {
    for (std::size_t place = 0; place < rows(); ++place) {
      const Variable& variable = variables_[basis_[place]];
      direction_[place] = variable.cost - product(variable, duals_);
    }
    for (std::size_t row = 0; row < rows(); ++row) {
      duals_[row] += context_->kernels.eliminate(inverse(row), direction_.data(), stride_, 0);
    }
  }
  for (Variable& variable : variables_) {
    double left = variable.cost;
    double size = 0;
    for (std::size_t k = variable.first; k < variable.last; ++k) {
      const double term = entries_[k].value * duals_[entries_[k].row];
      left -= term;
      size += std::abs(term);
    }
    variable.reduced_cost = variable.basic || std::abs(left) < kRounding * size ? 0 : left;
  }
  spend(2 * rows(), 1);
}

void LinearProgram::weigh_new_columns() {
  std::vector<double> copy;
  for (Variable& variable : variables_) {
    if (variable.weight > 0 || variable.basic) continue;
    find_direction(variable);
    copy = direction_;
    variable.weight = 1 + context_->kernels.eliminate(copy.data(), direction_.data(), stride_, 0);
  }
}

void LinearProgram::find_direction(const Variable& variable) {
  std::fill(direction_.begin(), direction_.end(), 0.0);
  for (std::size_t k = variable.first; k < variable.last; ++k) {
    context_->kernels.add_multiple(direction_.data(), inverse(entries_[k].row), stride_,
                                   entries_[k].value);
  }
  spend(variable.last - variable.first + 1, 0);
}

void LinearProgram::update_inverse(std::size_t place) {
  const double scale = 1 / direction_[place];
  // The column of a row whose slack stays in the basis has a single entry, and does not change.
  for (std::size_t at = 0; at < rows(); ++at) {
    if (basis_[at] < rows()) at_pivot_[basis_[at]] = {0, direction_[at]};
  }
  std::size_t dense = 0;
  for (std::size_t row = 0; row < rows(); ++row) {
    if (variables_[row].basic && basis_[place] != row) continue;
    double* const column = inverse(row);
    const double factor = std::abs(column[place]) < kZero ? 0.0 : column[place] * scale;
    at_pivot_[row] = {factor,
                      context_->kernels.eliminate(column, direction_.data(), stride_, factor)};
    column[place] = factor;
    ++dense;
  }
  spend(dense, 0);
}

// The direction is that of the entering variable. Returns the steepest edge from the new basis.
std::size_t LinearProgram::pivot(std::size_t entering, std::size_t place, double amount) {
  const double scale = 1 / direction_[place];
  const double reduced_cost = variables_[entering].reduced_cost;
  double weight = 1;
  for (const double each : direction_) weight += each * each;
  update_inverse(place);
  context_->kernels.add_multiple(amounts_.data(), direction_.data(), stride_, -amount);
  amounts_[place] = amount;

  variables_[entering].basic = true;
  variables_[entering].reduced_cost = 0;
  Steepest steepest(tolerance_);
  for (std::size_t j = 0; j < variables_.size(); ++j) {
    Variable& variable = variables_[j];
    if (variable.basic || variable.fixed) continue;
    double ratio = 0;
    double along = 0;
    for (std::size_t k = variable.first; k < variable.last; ++k) {
      ratio += entries_[k].value * at_pivot_[entries_[k].row].entry;
      along += entries_[k].value * at_pivot_[entries_[k].row].along;
    }
    variable.reduced_cost -= ratio * reduced_cost;
    variable.weight =
        std::max(variable.weight + ratio * (ratio * weight - 2 * along), 1 + ratio * ratio);
    steepest.show(j, variable.reduced_cost, variable.weight);
  }
  spend(0, 1);
  Variable& leaving = variables_[basis_[place]];
  leaving.basic = false;
  leaving.reduced_cost = -reduced_cost * scale;
  leaving.weight = weight * scale * scale;
  basis_[place] = entering;
  return steepest.best;
}

std::size_t LinearProgram::steepest_edge() const {
  Steepest steepest(tolerance_);
  for (std::size_t j = 0; j < variables_.size(); ++j) {
    if (!variables_[j].fixed) steepest.show(j, variables_[j].reduced_cost, variables_[j].weight);
  }
  return steepest.best;
}

// The greatest pivot among the amounts that run out first, or nearly so.
std::size_t LinearProgram::leaving_place() const {
  const auto rate = [&](std::size_t place) {
    return variables_[basis_[place]].fixed ? std::abs(direction_[place]) : direction_[place];
  };
  const auto room = [&](std::size_t place) { return std::max(amounts_[place], 0.0); };
  // The greatest rate at which an amount runs out, per unit that it has.
  double fastest = 0;
  for (std::size_t place = 0; place < rows(); ++place) {
    const double own = rate(place) > kLeastPivot ? rate(place) : 0.0;
    fastest = std::max(fastest, own / (room(place) + kOverstep * amount_tolerance_));
  }
  std::size_t best = kNone;
  double greatest = kLeastPivot;
  for (std::size_t place = 0; place < rows(); ++place) {
    if (rate(place) > std::max(greatest, fastest * room(place) * (1 - kRounding))) {
      greatest = rate(place);
      best = place;
    }
  }
  return best;
}

bool LinearProgram::improve() {
  std::size_t entering = steepest_edge();
  for (int count = 0; count < kPivotsAtOnce && entering != kNone; ++count) {
    find_direction(variables_[entering]);
    const std::size_t place = leaving_place();
    if (place == kNone || !may_go_on()) return false;
    entering = pivot(entering, place, std::max(amounts_[place] / direction_[place], 0.0));
  }
  return true;
}

std::size_t LinearProgram::least_feasible_place() const {
  std::size_t worst = kNone;
  double greatest = amount_tolerance_;
  for (std::size_t place = 0; place < rows(); ++place) {
    const double amount = amounts_[place];
    if (const double off = variables_[basis_[place]].fixed ? std::abs(amount) : -amount;
        off > greatest) {
      greatest = off;
      worst = place;
    }
  }
  return worst;
}

// The test of `leaving_place`, on the reduced costs, for the amount at this place to become 0.
std::size_t LinearProgram::dual_entering(std::size_t place) {
  std::vector<double> pivot_row(rows());
  const double side = amounts_[place] > 0 ? 1 : -1;
  for (std::size_t row = 0; row < rows(); ++row) pivot_row[row] = side * inverse(row)[place];
  std::vector<double> rates(variables_.size());
  double most = kInfinity;
  for (std::size_t j = 0; j < variables_.size(); ++j) {
    const Variable& each = variables_[j];
    rates[j] = each.basic || each.fixed ? 0 : product(each, pivot_row);
    if (!(rates[j] > kLeastPivot)) continue;
    most = std::min(most, (std::max(each.reduced_cost, 0.0) + tolerance_) / rates[j]);
  }
  spend(0, 1);
  std::size_t best = kNone;
  double greatest = kLeastPivot;
  for (std::size_t j = 0; j < variables_.size(); ++j) {
    if (rates[j] > greatest && variables_[j].reduced_cost / rates[j] <= most) {
      greatest = rates[j];
      best = j;
    }
  }
  return best;
}

// The dual method needs reduced costs that are not negative, and any such will do. Uneven ones keep
// it from stalling.
bool LinearProgram::make_feasible() {
  std::size_t place = least_feasible_place();
  if (place == kNone) return true;
  constexpr double kGoldenRatio = 0.6180339887498949;
  double uneven = 0;
  for (Variable& variable : variables_) {
    uneven += kGoldenRatio - (uneven + kGoldenRatio < 1 ? 0 : 1);
    if (variable.basic) continue;
    variable.reduced_cost = std::abs(variable.reduced_cost) + kPerturbation * (1 + uneven);
  }
  for (; place != kNone; place = least_feasible_place()) {
    const std::size_t entering = dual_entering(place);
    if (entering == kNone || !may_go_on()) return false;
    find_direction(variables_[entering]);
    pivot(entering, place, amounts_[place] / direction_[place]);
  }
  find_reduced_costs();
  return true;
}

bool LinearProgram::solve(const Context& context, double& work_left) {
  context_ = &context;
  work_left_ = work_left;
  amount_tolerance_ = kStrictest * tolerance_;
  bool optimal = false;
  for (bool going = true, first = true; going && !optimal; first = false) {
    if (!(find_amounts() < kDrift)) {
      invert();
      find_amounts();
    }
    find_reduced_costs();
    weigh_new_columns();
    const bool may_loosen = amount_tolerance_ < tolerance_;
    if (!first && may_loosen && least_feasible_place() != kNone) amount_tolerance_ *= kLoosening;
    optimal = least_feasible_place() == kNone && steepest_edge() == kNone;
    going = optimal || ((make_feasible() ? improve() : may_loosen) && may_go_on());
  }
  work_left = work_left_;
  return optimal;
}

}  // namespace riskbounds
