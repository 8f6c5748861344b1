// The parameters of a band's beams.
#pragma once

#include <vector>

#include "streams/goal.hpp"
#include "streams/uplink.hpp"

namespace paretobeam {

struct BandState {
  // The same power for every stream that counts.
  static BandState even(const Band& band, const Goal& goal);
  // Scales the traces to the sum 1, and returns what it was.
  double normalise();

  std::vector<Covariances> x;  // for each subcarrier
  Tariff tariff;
};

// (S, N, K, D), up to a factor.
ComplexVector beamformers_of(Crew<Uplink>& crew, const Band& band, const BandState& state);

}  // namespace paretobeam
