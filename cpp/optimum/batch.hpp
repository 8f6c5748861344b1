// The global optimum of each of many draws.
#pragma once

#include "optimum/search.hpp"

namespace paretobeam {

struct OptimumArrays : BoundedArrays {
  std::int64_t* rays;
  std::int64_t* nodes;
};

// `weights` and `minimum` are (count, K).
void maximize_batch(const Batch& batch, const double* weights, const double* minimum,
                    Utility::Kind kind, const Metrics& metrics, const SearchOptions& options,
                    const Control& control, const OptimumArrays& out);

}  // namespace paretobeam
