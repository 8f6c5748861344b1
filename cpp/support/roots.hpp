#pragma once

#include <algorithm>
#include <cmath>

#include "support/types.hpp"

namespace paretobeam {

// The least x > 0 at which a non-decreasing function reaches zero, by default to rounding; 0 or
// infinity if it always or never does. Brackets from `guess`, then runs the Illinois variant of
// regula falsi.
template <class Function>
double increasing_root(Function function, double guess, double precision = 1e-15) {
  double low = guess;
  double high = guess;
  double at_low = function(guess);
  double at_high = at_low;
  for (double stride = 2; at_high < 0; stride = std::min(stride * stride, 1e8)) {
    if (high > 1e100) return kInfinity;
    low = high;
    at_low = at_high;
    at_high = function(high *= stride);
  }
  for (double stride = 2; at_low >= 0; stride = std::min(stride * stride, 1e8)) {
    if (low < 1e-290) return 0;
    high = low;
    at_high = at_low;
    at_low = function(low /= stride);
  }
  int side = 0;
  double back = 4e-16;
  for (int i = 0; i < 200 && high - low > precision * high; ++i) {
    double x = low + (high - low) * (at_low / (at_low - at_high));
    // An exact zero may lie on a flat stretch, so look for its beginning ever further back.
    if (at_high == 0) x = high * (1 - (back = std::min(2 * back * (1 + 1e15 * back), 1.0)));
    // Regula falsi crawls where the function levels off just above zero.
    const bool crawling = i > 20 && i % 2 == 1;
    if (crawling || high > 4 * low || !(x > low && x < high)) x = std::sqrt(low) * std::sqrt(high);
    const double value = function(x);
    if (value < 0) {
      if (side < 0) at_high /= 2;
      low = x;
      at_low = value;
      side = -1;
    } else {
      if (side > 0) at_low /= 2;
      high = x;
      at_high = value;
      side = 1;
    }
  }
  return high;
}

}  // namespace paretobeam
