// Water-filling a budget of 1, where a unit of received power costs user k f_k.
#pragma once

#include <algorithm>
#include <utility>

#include "support/types.hpp"

namespace paretobeam {

// User k is on once the level passes f_k / weight_k. The level is counted from the first such
// threshold, since at low SNR the water is too shallow to show in it otherwise.
struct Water {
  Water(const Vector& weights, const Vector& f) {
    const Eigen::ArrayXd thresholds =
        (weights.array() > 0).select(f.array() / weights.array(), kInfinity);
    const Eigen::ArrayXd heights = thresholds - thresholds.minCoeff();
    // Without the users whom the water does not reach, it only falls.
    double depth = kInfinity;
    for (Index on = 0, before = -1; on != before;) {
      before = std::exchange(on, 0);
      double volume = 1;
      double width = 0;
      for (Index k = 0; k < heights.size(); ++k) {
        if (!(heights[k] < depth)) continue;
        volume += weights[k] * heights[k];
        width += weights[k];
        ++on;
      }
      depth = std::min(depth, volume / width);
    }
    level = thresholds.minCoeff() + depth;
    spending = (heights < depth).select(weights.array() * (depth - heights), 0);
  }

  double level;
  Vector spending;
};

}  // namespace paretobeam
