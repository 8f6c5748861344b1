// Interference alignment, as a start for the ascent.
//
// At a high SNR the ascent switches off a stream that disturbs others before its direction has had
// time to turn. Here the chosen streams keep their powers, and only turn. Transmitters and
// receivers take turns to pick their directions of the highest SINR, as in the max-SINR algorithm
// of Gomadam, Cadambe and Jafar (doi:10.48550/arXiv.0803.3816).
#pragma once

#include "uplink/linear_uplink.hpp"
#include "uplink/parameters.hpp"

namespace paretobeam {

// (K, M): the streams' relative powers, which must not rise from one of a user's streams to the
// next. Where not all can be aligned, a stream that is weak in the downlink may leak, and one that
// is weak in the uplink may be leaked to.
struct Grades {
  explicit Grades(const Band& band)
      : downlink(Table::Ones(band.users, band.rows)), uplink(downlink) {}

  Table downlink, uplink;
};

// The share of its last turn that a receiver adds to the next.
inline constexpr double kAlignmentMomentum = 0.7;

// From the first directions of each basis in `parameters`, until the leakage stops falling. Returns
// the rounds that a subcarrier took on average.
double align(PerThread<LinearUplink>& uplinks, const Band& band, const StreamCounts& counts,
             const Grades& grades, BandParameters& parameters,
             double momentum = kAlignmentMomentum);

}  // namespace paretobeam
