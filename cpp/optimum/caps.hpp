// Bounds on the score that need no search. docs/bounds.md derives them.
#pragma once

#include <vector>

#include "explicit/directions.hpp"
#include "optimum/utility.hpp"

namespace paretobeam {

class Caps {
 public:
  // Begins with each user alone, under its own distortion. That overwrites `directions`. A capacity
  // that would need more than `bytes` is left out.
  Caps(Directions<double>& directions, const Utility& utility, double bytes);

  // These need rates. They tighten upper(), and keep what they have if the time runs out. For a
  // mean a capacity is the tighter, the nearer `sinr` is to the optimum; it may be empty.

  // The antennas' shares under distortion, and the capacity of each group of users with the same
  // antennas and limits.
  void by_parts(const Vector& sinr);
  // The capacity of all antennas together. It is not worked out if it lies above `to_beat`.
  void by_network(const Vector& sinr, double to_beat);

  double upper() const { return upper_; }
  // A bound on each user's SINR.
  const Vector& alone() const { return sinr_; }

  Index computed;  // the number of bounds

 private:
  Vector alone_by_antenna(Index k) const;
  void add_up();
  void by_antennas();
  void by_capacity(std::vector<Index> users, const Vector& sinr, double to_beat, double& cap);
  void by_tangent(std::vector<Index> users, const Vector& rates, double to_beat, double& cap);

  const Problem<double>& problem_;
  const Utility& utility_;
  double bytes_;
  Vector sinr_;
  Vector groups_;  // each group's part of the score
  double upper_ = kInfinity;
};

}  // namespace paretobeam
