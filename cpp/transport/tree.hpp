// A basis of the transport problem. The nodes are the columns, and then the rows.
#pragma once

#include <cstdint>
#include <vector>

#include "transport/simplex.hpp"

namespace riskbounds {

using Node = std::uint32_t;

struct Cell {
  Node row, column;  // as nodes
  double mass, gain;
};

class Tree {
 public:
  // The cells must span the nodes, without a cycle.
  Tree(std::size_t columns, std::size_t rows, const std::vector<Cell>& cells, Node root);

  [[nodiscard]] const double* column_prices() const { return prices_.data(); }
  [[nodiscard]] double row_price(Node row) const {
    return links_[row].gain - prices_[links_[row].parent];
  }

  [[nodiscard]] Node home(Node row) const { return links_[row].parent; }

  // The cell enters, and the last one that blocks its cycle leaves (Cunningham's rule).
  void pivot(Node row, Node column, double gain);

  [[nodiscard]] Transport result() const;

 private:
  static constexpr Node kNone = UINT32_MAX;

  // A node's cell to its parent. Only nodes that are no leaf rows are in their parent's list.
  struct Link {
    double mass = 0, gain = 0;
    Node parent = kNone, child = kNone, before = kNone, after = kNone;
    std::uint32_t depth = 0;
    bool listed = false;
  };

  [[nodiscard]] bool is_row(Node node) const { return node >= columns_; }
  [[nodiscard]] std::uint32_t depth(Node node) const {
    return is_row(node) ? links_[links_[node].parent].depth + 1 : links_[node].depth;
  }
  void list(Node node);
  void unlist(Node node);
  void attach(Node node, Node parent);
  void detach(Node node);
  void reprice(Node top);

  std::size_t columns_;
  std::vector<Link> links_;
  std::vector<double> prices_;
  std::vector<Node> stack_;
};

}  // namespace riskbounds
