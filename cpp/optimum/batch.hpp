// The global optimum of each of many draws.
#pragma once

#include "optimum/search.hpp"

namespace paretobeam {

struct OptimumArrays {
  PointArrays point;
  double* lower;  // (count), as are the rest but for mu and lambda
  double* upper;
  std::int8_t* status;
  std::int64_t* rays;
  double* mu;      // (count, K)
  double* lambda;  // (count, L)
  std::int64_t* nodes;
};

// `weights` and `minimum` are (count, K).
void maximize_batch(const Batch& batch, const double* weights, const double* minimum,
                    Utility::Kind kind, const Metrics& metrics, const SearchOptions& options,
                    const Control& control, const OptimumArrays& out);

}  // namespace paretobeam
