#pragma once

#include "optimum/search.hpp"
#include "streams/band_state.hpp"
#include "streams/reception.hpp"

namespace paretobeam {

// A point on a band, with its parameters and the bounds on its goal.
struct BandOptimum : Verdict {
  BandPoint point;
  BandState state;
  Index nodes = 0;
  Stop stop = Stop::kClosed;
};

}  // namespace paretobeam
