// How far a region can reach beyond the points found, and where to look next. All is in rates.
//
// A ray's certificate excludes every point that exceeds its `cut` for all users. What no cut
// excludes is kept as disjoint boxes. Every achievable point is below the top corner of one, and so
// at most that corner's shortfall beyond a point found.
#pragma once

#include <deque>
#include <vector>

#include "regions/point_tree.hpp"

namespace paretobeam {

// The least t for which `target` is at most some row plus t, or `known` if that is less. The search
// ends at a value that is `enough`.
double shortfall(const PointTree& points, const double* target, Index users, double known,
                 double enough);

class Staircase {
 public:
  // Each user reaches `alone`, and at most `top`. A box whose shortfall is within `goal` is settled
  // for good.
  Staircase(const std::vector<double>& alone, const std::vector<double>& top, double goal);

  // Both are (count, K). A cut is -infinity for the users that its certificate leaves out.
  void add(const double* points, const double* cuts, Index count);
  // Points for the next rays from the origin to go through, as (count, K). There are none once all
  // boxes are settled, or `most_boxes` have been made.
  std::vector<double> aim(Index most_boxes);

  Index users() const { return users_; }
  double gap() const;
  Index boxes() const { return made_; }

 private:
  struct Box {
    Index slot;  // of its corners
    double shortfall;
    double aimed_at = kInfinity;  // the shortfall when a ray last went near its corner
    bool tried = false;
  };

  double* top(const Box& box) { return &corners_[2 * users_ * box.slot]; }
  Index* makers(const Box& box) { return &makers_[users_ * box.slot]; }
  const double* point(Index ray) const { return &rays_[2 * users_ * ray]; }
  void update(Index most_boxes);
  Index deepest_cut(const Box& box);
  void split(const Box& box, Index ray, std::vector<Box>& parts);
  void aim_at(Box& box, std::vector<double>& targets);
  std::vector<double> spread_out();

  Index users_;
  double goal_;
  double settled_ = 0;  // the largest shortfall among the boxes that were dropped
  Index made_ = 1;
  std::vector<double> rays_;     // a point and its cut per row
  std::deque<PointTree> trees_;  // of those rows, the newest first
  std::vector<double> corners_;  // per slot: the top, and the bottom, which is not in the box
  std::vector<Index> makers_;    // per slot and user: the ray whose cut set the top
  std::vector<Index> free_slots_, order_;
  std::vector<Box> open_;
};

}  // namespace paretobeam
