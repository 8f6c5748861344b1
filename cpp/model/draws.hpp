// The numbers that fill a Layout, as the caller gives them.
#pragma once

#include <cmath>
#include <utility>

#include "model/layout.hpp"

namespace paretobeam {

// The transmitters' side of a draw: the limits' values and the EVM.
struct Settings {
  Settings(Vector kappa, Vector entries, ComplexMatrix vectors)
      : evm(std::move(kappa)), diagonal(std::move(entries)), atoms(std::move(vectors)) {
    double largest = diagonal.size() > 0 ? diagonal.maxCoeff() : 0;
    if (largest == 0 && atoms.size() > 0) largest = atoms.cwiseAbs2().maxCoeff();
    if (largest > 0) unit = std::ldexp(1.0, -std::ilogb(largest) / 2);
  }

  Vector evm;           // (N)
  Vector diagonal;      // of Q_lk / q_l, in the Structure's order
  ComplexMatrix atoms;  // (N, R), likewise
  // The beamformers are `unit` times the core's, which makes the limits of order 1. It is one
  // number for all antennas because a pseudoinverse is not invariant to any other scaling.
  double unit = 1;
};

// The arrays are in C order.
struct Draws {
  const Layout* layout;
  const Settings* settings;
  const Complex* channel;  // (draws, K, N); row k is h_k^H
  const double* noise;     // (draws, K)
};

// The items of one call, each of which names its draw.
struct Batch {
  Draws draws;
  const std::int64_t* draw;  // (count)
  Index count;

  const Layout& layout() const { return *draws.layout; }
};

}  // namespace paretobeam
