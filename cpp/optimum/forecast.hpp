// Whether a tree's own progress shows that it cannot close.
//
// Each time that the effort has doubled, it supposes that every further doubling takes as much off
// the gap as the last one did. That is hopeful, as doublings take off less and less.
#pragma once

#include <cmath>

#include "support/types.hpp"

namespace paretobeam {

class Forecast {
 public:
  // `effort` is in estimated seconds. The tree closes when `upper` is down to `goal`.
  void note(double effort, double upper, double goal) {
    if (effort < 2 * effort_) return;
    const double fall = (upper_ - upper) / std::log2(effort / effort_);
    const double doublings = upper > goal ? (upper - goal) / fall : 0;
    hopeless_ = effort >= kLeastEffort && !(effort * std::exp2(doublings) <= kHorizon);
    effort_ = effort;
    upper_ = upper;
  }

  bool hopeless() const { return hopeless_; }

 private:
  // A young tree's bound falls by fits and starts.
  static constexpr double kLeastEffort = 1;
  // Even by this forecast, it would not close within an hour.
  static constexpr double kHorizon = 3600;

  // At the last doubling.
  double effort_ = kLeastEffort / 8, upper_ = kInfinity;
  bool hopeless_ = false;
};

}  // namespace paretobeam
