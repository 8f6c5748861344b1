// Whether a tree's own progress shows that it cannot close.
//
// Each time that the effort has doubled, it supposes that every further doubling takes as much off
// the gap as the better of the last two did. That is hopeful, as most trees slow down.
#pragma once

#include <algorithm>
#include <cmath>

#include "support/types.hpp"

namespace paretobeam {

class Forecast {
 public:
  // `effort` is in estimated seconds. The tree closes when `upper` is down to `goal`.
  void note(double effort, Index nodes, double upper, double goal) {
    if (effort < 2 * effort_) return;
    const double fall = upper_ < kInfinity ? (upper_ - upper) / std::log2(effort / effort_) : 0;
    const double doublings = upper > goal ? (upper - goal) / std::max(fall, fall_) : 0;
    hopeless_ = effort >= kLeastEffort && nodes >= kLeastNodes &&
                !(effort * std::exp2(doublings) <= kHorizon);
    effort_ = effort;
    upper_ = upper;
    fall_ = fall;
  }

  bool hopeless() const { return hopeless_; }

 private:
  // A young tree's bound falls by fits and starts.
  static constexpr double kLeastEffort = 1;
  static constexpr Index kLeastNodes = 100;
  // Even by this forecast, it would not close within a quarter of an hour.
  static constexpr double kHorizon = 900;

  // At the last doubling.
  double effort_ = kLeastEffort / 16, upper_ = kInfinity, fall_ = 0;
  bool hopeless_ = false;
};

}  // namespace paretobeam
