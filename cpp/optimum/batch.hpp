// The global optimum, or the capacity, of each of many draws.
#pragma once

#include "optimum/search.hpp"

namespace paretobeam {

struct OptimumArrays : BoundedArrays {
  std::int64_t* rays;
  std::int64_t* nodes;
  std::int8_t* stopped;
};

// `weights` and `minimum` are (count, K). `start` is null, or (count, N, K).
void maximize_batch(const Batch& batch, const double* weights, const double* minimum,
                    const Complex* start, Utility::Kind kind, const Metrics& metrics,
                    const SearchOptions& options, const Control& control, const OptimumArrays& out);

// The layout is successive, and each row of the (count, K) `weights` falls.
void capacity_batch(const Batch& batch, const double* weights, double tolerance,
                    const Metrics& metrics, const Control& control, const BoundedArrays& out);

}  // namespace paretobeam
