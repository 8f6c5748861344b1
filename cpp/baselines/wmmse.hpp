// The weighted MMSE algorithm for the weighted sum rate, under any limits and with distortion.
#pragma once

#include "baselines/arrays.hpp"

namespace paretobeam {

struct WmmseOptions {
  double tolerance;  // on the relative error of the optimality conditions
  Index iterations;
};

struct WmmsePoint {
  RowMajorComplex beamformers;  // in the core's unit, at any scale
  Vector z;                     // of their directions
  bool finished;                // more iterations would not have changed it
};

// One draw, from equal powers along the directions of even parameters, as the baseline begins.
WmmsePoint wmmse_point(const Problem<double>& problem, const VectorView& weights,
                       const WmmseOptions& options);

// `start` is (count, N, K) and `weights` is (count, K).
void wmmse_batch(const Batch& batch, const Complex* start, const double* weights,
                 const WmmseOptions& options, const Metrics& metrics, const Control& control,
                 const BaselineArrays& out);

}  // namespace paretobeam
