// The best weighted sum rate under dirty-paper coding. docs/bounds.md derives its bound.
#pragma once

#include "model/evaluate.hpp"

namespace paretobeam {

struct CapacityArrays {
  PointArrays point;
  double* lower;  // (count), as are the rest but for mu and lambda
  double* upper;
  double* mu;      // (count, K)
  double* lambda;  // (count, L)
  std::int8_t* status;
};

// The layout is successive, and each row of the (count, K) `weights` falls. An item stops early
// once its lower bound reaches its entry of `enough`.
void capacity_batch(const Batch& batch, const double* weights, const double* enough,
                    double tolerance, const Metrics& metrics, const Control& control,
                    const CapacityArrays& out);

}  // namespace paretobeam
