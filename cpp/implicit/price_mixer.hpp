// Steps on lambda that need no Hessian. While antennas abound, a limit's usage falls with the
// square of its own price and hardly depends on the others, so lambda * sqrt(usage) is nearly
// Newton's step. Anderson's mixing of the last few such steps learns the rest.
#pragma once

#include "support/anderson.hpp"

namespace paretobeam {

class PriceMixer {
 public:
  explicit PriceMixer(Index limits);

  void reset();
  // Sets `change`. False for good once the steps have not paid, and Newton's method has to take
  // over. `spent` is lambda . usage.
  bool advance(const VectorView& lambda, const Vector& usage, double spent);

  Vector change;

 private:
  bool step(const VectorView& lambda, const Vector& usage, double spent);
  // Mixing may have starved a price that Newton's method would be slow to bring back; if so, this
  // sets a `change` that blends in even prices.
  bool revive(const VectorView& lambda);

  Vector log_lambda_, plain_;  // the step before mixing, in logarithms
  Anderson anderson_;
  Index steps_ = 0, improved_ = 0;
  double least_violation_ = kInfinity;
  bool paying_ = true;
};

}  // namespace paretobeam
