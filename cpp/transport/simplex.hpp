// The transport problem with many more rows than columns, by the network simplex method:
//
//   maximise the sum of x_ij g_ij,  over x >= 0 with the row sums p_i and the column sums q_j.
//
// A basis is a spanning tree of cells. All but n - 1 rows are its leaves, whose prices follow from
// their one column's. So a pivot updates only the columns and the rows that are split, and takes a
// time that does not grow with the rows. The first basis is greedy, at a subsample's prices.
#pragma once

#include <cstdint>
#include <vector>

#include "parallel/team.hpp"

namespace riskbounds {

// The gains are sign * loss, row by row. A gain of minus infinity forbids its cell; the rows that
// have any come last, and each allows no column that the one before it forbids.
struct TransportProblem {
  const double* loss;
  std::size_t m, n;
  double sign;
  const double *p, *q;
};

struct Transport {
  std::vector<std::int64_t> rows, columns;
  std::vector<double> masses;
  std::vector<double> prices;  // of the columns; the heaviest one's is 0
};

Transport solve_transport(Team& team, const TransportProblem& problem);

}  // namespace riskbounds
