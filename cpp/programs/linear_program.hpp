// A linear program with few rows, whose columns are added on demand:
//
//     minimise  the sum of cost_j * x_j  over x >= 0,  with each row's total at or below its limit.
//
// The revised simplex method keeps the inverse of the basis, and each solution starts from the
// last. The primal method follows the steepest edge (Goldfarb and Reid, 1977), with the ratio test
// of Harris (1973). A basis that is not feasible is first made so by the dual method. It proves
// nothing.
#pragma once

#include <cstdint>
#include <vector>

#include "parallel/context.hpp"

namespace riskbounds {

class LinearProgram {
 public:
  struct Entry {
    std::size_t row;
    double value;
  };

  // The totals of the rows that are `equal` must be just their limits.
  LinearProgram(std::vector<double> limits, const std::vector<bool>& equal, double tolerance);

  [[nodiscard]] std::size_t rows() const { return limits_.size(); }
  [[nodiscard]] std::size_t columns() const { return variables_.size() - rows(); }

  void add(double cost, const std::vector<Entry>& entries);
  // Drops those of the marked columns that are not in the basis, and unmarks the others.
  void drop(bool* marked);
  void set_cost(std::size_t column, double cost) { variables_[rows() + column].cost = cost; }
  void set_limit(std::size_t row, double limit) { limits_[row] = limit; }

  // Says whether it found an optimum. It takes its steps from `work_left`, and stops at none.
  bool solve(const Context& context, double& work_left);

  [[nodiscard]] std::vector<double> amounts() const;
  [[nodiscard]] const std::vector<double>& duals() const { return duals_; }

 private:
  // The rows' slacks come first, and then the columns.
  struct Variable {
    std::size_t first, last;  // of its entries
    double cost;
    double reduced_cost = 0;
    double weight = 0;  // 1 + the square of its direction's length; 0 if not known yet
    bool basic = false;
    bool fixed = false;  // the slack of an equation, which stays 0
  };

  // Of one column of the inverse: its entry at the place of a pivot, and its product with the
  // direction.
  struct AtPivot {
    double entry, along;
  };

  [[nodiscard]] double* inverse(std::size_t row) { return &inverse_[row * stride_]; }
  [[nodiscard]] double product(const Variable& variable, const std::vector<double>& by_row) const;
  void spend(std::size_t dense, std::size_t sparse);
  bool may_go_on();

  void start_from_slacks();
  void invert();
  double find_amounts();
  void find_reduced_costs();
  void weigh_new_columns();

  void find_direction(const Variable& variable);
  void update_inverse(std::size_t place);
  std::size_t pivot(std::size_t entering, std::size_t place, double amount);

  [[nodiscard]] std::size_t steepest_edge() const;
  [[nodiscard]] std::size_t leaving_place() const;
  bool improve();

  [[nodiscard]] std::size_t least_feasible_place() const;
  [[nodiscard]] std::size_t dual_entering(std::size_t place);
  bool make_feasible();

  std::vector<double> limits_;
  double tolerance_;
  std::size_t stride_;
  std::vector<Entry> entries_;
  std::vector<Variable> variables_;
  // For each place in the basis: its variable, that one's amount, and how fast that falls as
  // another enters.
  std::vector<std::size_t> basis_;
  std::vector<double> amounts_, direction_;
  // For each row.
  std::vector<double> inverse_, duals_;
  std::vector<AtPivot> at_pivot_;
  // During `solve`.
  const Context* context_ = nullptr;
  double work_left_ = 0;
  double amount_tolerance_ = 0;
};

}  // namespace riskbounds
