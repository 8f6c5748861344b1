// Steps on lambda that need no Hessian. While antennas abound, a limit's usage falls with the
// square of its own price and hardly depends on the others, so lambda * sqrt(usage) is nearly
// Newton's step. Anderson's mixing of the last few such steps learns the rest.
#pragma once

#include "support/lu.hpp"

namespace paretobeam {

class PriceMixer {
 public:
  explicit PriceMixer(Index limits);

  void reset();
  // Sets `change`, unless the steps so far have not paid. `spent` is lambda . usage.
  bool step(const VectorView& lambda, const Vector& usage, double spent);

  // After step() has given up. Mixing may have starved a price that Newton's method would be slow
  // to bring back; if so, this sets a `change` that blends in even prices.
  bool revive(const VectorView& lambda);

  Vector change;

 private:
  static constexpr Index kMemory = 4;

  void mix(const VectorView& lambda);

  // In logarithms: the plain step, where it leads, and how both changed in the last few steps.
  Vector residual_, image_;
  Matrix residual_changes_, image_changes_;
  PositiveLu<double> lu_;
  Index steps_ = 0, improved_ = 0;
  double least_violation_ = kInfinity;
};

}  // namespace paretobeam
