#include "transport/tree.hpp"

#include <cmath>
#include <numeric>
#include <utility>

namespace riskbounds {

Tree::Tree(std::size_t columns, std::size_t rows, const std::vector<Cell>& cells, Node root)
    : columns_(columns), links_(columns + rows), prices_(columns) {
  // Peel the leaves off. A node's one remaining cell is the exclusive or of all that it had.
  std::vector<std::uint32_t> degrees(links_.size()), remaining(links_.size());
  for (std::uint32_t k = 0; k < cells.size(); ++k) {
    for (const Node end : {cells[k].row, cells[k].column}) {
      ++degrees[end];
      remaining[end] ^= k;
    }
  }
  for (Node first = 0; first < links_.size(); ++first) {
    for (Node node = first; node != root && degrees[node] == 1;) {
      const Cell& cell = cells[remaining[node]];
      const Node parent = is_row(node) ? cell.column : cell.row;
      links_[node].mass = cell.mass;
      links_[node].gain = cell.gain;
      attach(node, parent);
      degrees[node] = 0;
      --degrees[parent];
      remaining[parent] ^= remaining[node];
      node = parent;
    }
  }
  for (Node row = links_[root].child; row != kNone; row = links_[row].after) reprice(row);
}

void Tree::list(Node node) {
  Link& link = links_[node];
  if (link.listed || link.parent == kNone) return;
  link.listed = true;
  link.before = kNone;
  link.after = std::exchange(links_[link.parent].child, node);
  if (link.after != kNone) links_[link.after].before = node;
}

void Tree::unlist(Node node) {
  Link& link = links_[node];
  if (!link.listed) return;
  link.listed = false;
  (link.before == kNone ? links_[link.parent].child : links_[link.before].after) = link.after;
  if (link.after != kNone) links_[link.after].before = link.before;
}

void Tree::attach(Node node, Node parent) {
  links_[node].parent = parent;
  if (!is_row(node) || links_[node].child != kNone) list(node);
  if (is_row(parent)) list(parent);
}

void Tree::detach(Node node) {
  unlist(node);
  const Node parent = std::exchange(links_[node].parent, kNone);
  if (is_row(parent) && links_[parent].child == kNone) unlist(parent);
}

// Each price comes afresh from its parent's, so that rounding does not pile up over the pivots.
void Tree::reprice(Node top) {
  stack_.assign(1, top);
  while (!stack_.empty()) {
    const Node node = stack_.back();
    stack_.pop_back();
    Link& link = links_[node];
    if (!is_row(node)) {
      prices_[node] = link.gain - row_price(link.parent);
      link.depth = depth(link.parent) + 1;
    }
    for (Node child = link.child; child != kNone; child = links_[child].after) {
      stack_.push_back(child);
    }
  }
}

void Tree::pivot(Node row, Node column, double gain) {
  // Mass leaves the links of the rows above `row`, and those of the columns above `column`.
  double mass = HUGE_VAL;
  Node leaving = kNone, a = row, b = column;
  for (std::uint32_t depth_a = depth(a), depth_b = depth(b); a != b;) {
    const bool on_a = depth_a > depth_b;
    Node& node = on_a ? a : b;
    if (is_row(node) == on_a) {
      const bool ties = !on_a && links_[node].mass == mass;
      if (links_[node].mass < mass || ties) {
        mass = links_[node].mass;
        leaving = node;
      }
    }
    node = links_[node].parent;
    --(on_a ? depth_a : depth_b);
  }
  for (Node node = row; node != a; node = links_[node].parent) {
    links_[node].mass += is_row(node) ? -mass : mass;
  }
  for (Node node = column; node != a; node = links_[node].parent) {
    links_[node].mass += is_row(node) ? mass : -mass;
  }
  // The part that is cut off hangs from the new cell, so the path up to the old one turns round.
  const Node top = is_row(leaving) ? row : column;
  for (Node node = top, parent = top == row ? column : row; parent != leaving;) {
    const Node above = links_[node].parent;
    detach(node);
    attach(node, parent);
    std::swap(links_[node].mass, mass);
    std::swap(links_[node].gain, gain);
    parent = std::exchange(node, above);
  }
  reprice(top);
}

Transport Tree::result() const {
  Transport found{{}, {}, {}, prices_};
  for (Node node = 0; node < links_.size(); ++node) {
    const Link& link = links_[node];
    if (!(link.mass > 0)) continue;
    found.rows.push_back(static_cast<std::int64_t>((is_row(node) ? node : link.parent) - columns_));
    found.columns.push_back(is_row(node) ? link.parent : node);
    found.masses.push_back(link.mass);
  }
  return found;
}

}  // namespace riskbounds
