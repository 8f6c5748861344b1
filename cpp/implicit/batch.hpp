// The implicit problems over many rays or draws.
#pragma once

#include "implicit/solver.hpp"

namespace paretobeam {

struct CertifiedArrays : BoundedArrays {
  std::int64_t* iterations;
  bool* used_cones;
};

// `alpha` and `start` are (count, K). Runs of `chain` items are neighbours, and each of them
// begins at the answer before it.
void boundary_batch(const Batch& batch, const double* alpha, const double* start, Index chain,
                    const Metrics& metrics, const Method& method, const Control& control,
                    const CertifiedArrays& out);

enum class Objective : std::uint8_t { kUsage, kLastLimit };

// `known` is null, or (count, N, K) beamformers to try first for the last limit.
void min_power_batch(const Batch& batch, const double* targets, const Complex* known,
                     Objective objective, const Metrics& metrics, const Method& method,
                     const Control& control, const CertifiedArrays& out);

}  // namespace paretobeam
