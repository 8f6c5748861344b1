// The best weighted sum rate under dirty-paper coding. docs/bounds.md derives its bound.
#pragma once

#include "model/evaluate.hpp"

namespace paretobeam {

// The layout is successive, and each row of the (count, K) `weights` falls. An item stops early
// once its lower bound reaches its entry of `enough`.
void capacity_batch(const Batch& batch, const double* weights, const double* enough,
                    double tolerance, const Metrics& metrics, const Control& control,
                    const BoundedArrays& out);

}  // namespace paretobeam
