// Logarithms and exponentials of lanes. A slot's result does not depend on the other slots.
#pragma once

#include "support/lane.hpp"

namespace paretobeam {

template <class Function>
PARETOBEAM_INLINE Lane through_eigen(const Lane& x, Function function) {
  using Array = Eigen::Array<double, kRegisterWidth, 1>;
  return Lane::each(
      [&](Register in) {
        Register out;
        Array::Map(reinterpret_cast<double*>(&out)) =
            function(Array::Map(reinterpret_cast<const double*>(&in)));
        return out;
      },
      x);
}

PARETOBEAM_INLINE Lane logarithm(const Lane& x) {
  return through_eigen(x, [](const auto& a) { return a.log(); });
}

// Eigen vectorises log but not log1p; the last term puts back what 1 + x rounded away.
PARETOBEAM_INLINE Lane log_1_plus(const Lane& x) {
  const Lane sum = 1.0 + x;
  return logarithm(sum) + (x - (sum - 1.0)) / sum;
}

// For x >= 0, to about 1e-13.
inline Lane exp_minus_1(const Lane& x) {
  const Lane series = x * (1.0 + x * (1.0 / 2 + x * (1.0 / 6 + x * (1.0 / 24))));
  return if_positive(x - 1e-3, through_eigen(x, [](const auto& a) { return a.exp(); }) - 1.0,
                     series);
}

}  // namespace paretobeam
