// A k-d tree on the rows of a table, for searches that can bound a whole box of rows at once.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "support/parallel.hpp"

namespace paretobeam {

class PointTree {
 public:
  // The rows have `width` entries, and are split by the first `sorted` of them.
  PointTree(const double* table, Index count, Index width, Index sorted)
      : width_(width), sorted_(sorted), order_(count), rows_(count * width) {
    std::iota(order_.begin(), order_.end(), 0);
    Index nodes = 1;
    while (count > kLeafRows * nodes) nodes *= 2;
    boxes_.resize(4 * nodes * width);
    if (count > 0) build(table, 1, 0, count);
  }

  Index size() const { return length(order_); }

  // Calls visit(row, number) on the rows of every box with bound(low, high) < limit, the more
  // promising half first. A visit may lower the limit.
  template <class Bound, class Visit>
  void search(const double& limit, const Bound& bound, const Visit& visit, Index node = 1,
              Index begin = 0, Index end = -1) const {
    if (end < 0) end = length(order_);
    if (end - begin <= kLeafRows) {
      for (Index i = begin; i < end; ++i) visit(&rows_[i * width_], order_[i]);
      return;
    }
    const Index middle = (begin + end) / 2;
    const double left = bound(low(2 * node), low(2 * node) + width_);
    const double right = bound(low(2 * node + 1), low(2 * node + 1) + width_);
    if (right < left && right < limit) search(limit, bound, visit, 2 * node + 1, middle, end);
    if (left < limit) search(limit, bound, visit, 2 * node, begin, middle);
    if (right >= left && right < limit) search(limit, bound, visit, 2 * node + 1, middle, end);
  }

 private:
  static constexpr Index kLeafRows = 16;

  const double* low(Index node) const { return &boxes_[2 * node * width_]; }

  void build(const double* table, Index node, Index begin, Index end) {
    poll_if_large(end - begin);
    double* least = &boxes_[2 * node * width_];
    double* most = least + width_;
    std::fill_n(least, width_, kInfinity);
    std::fill_n(most, width_, -kInfinity);
    const bool leaf = end - begin <= kLeafRows;
    for (Index i = begin; i < end; ++i) {
      const double* row = table + order_[i] * width_;
      if (leaf) std::copy_n(row, width_, &rows_[i * width_]);
      for (Index c = 0; c < width_; ++c) {
        least[c] = std::min(least[c], row[c]);
        most[c] = std::max(most[c], row[c]);
      }
    }
    if (leaf) return;
    Index widest = 0;
    for (Index c = 1; c < sorted_; ++c) {
      if (most[c] - least[c] > most[widest] - least[widest]) widest = c;
    }
    const Index middle = (begin + end) / 2;
    std::nth_element(
        order_.begin() + begin, order_.begin() + middle, order_.begin() + end,
        [&](Index a, Index b) { return table[a * width_ + widest] < table[b * width_ + widest]; });
    build(table, 2 * node, begin, middle);
    build(table, 2 * node + 1, middle, end);
  }

  Index width_, sorted_;
  std::vector<Index> order_;
  std::vector<double> rows_;   // in that order
  std::vector<double> boxes_;  // per node, the least and the largest of each column
};

}  // namespace paretobeam
