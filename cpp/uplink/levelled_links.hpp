// Alignment on a copy of the channel whose links are equally strong.
//
// A link is the channel from one group's antennas to one user. The directions that align streams do
// not depend on the links' gains, but an iteration's way to them does. Under path loss it cancels
// the strong links, and then crawls while the weaker ones still leak far more than the noise.
#pragma once

#include "uplink/alignment.hpp"

namespace paretobeam {

class LevelledLinks {
 public:
  // Whether the groups share no antenna, and their links are decades apart. A wide band is not
  // copied.
  static bool suits(const Band& band);

  explicit LevelledLinks(const Band& band);

  // As align() does. Only the bases carry over to the true channel.
  double align(const StreamCounts& counts, BandParameters& parameters);

 private:
  RowMajorComplex channel_;  // the subcarriers' rows, one below the other
  Draws draws_;
  Band band_;
  PerThread<LinearUplink> uplinks_;
};

}  // namespace paretobeam
