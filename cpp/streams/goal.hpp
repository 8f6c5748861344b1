// A utility of the users' rates over a band, with their minima.
#pragma once

#include "optimum/utility.hpp"

namespace paretobeam {

struct Goal : Scoring {
  // With `is_least`, the utility is the least rate over weight.
  Goal(Kind kind, bool is_least, Vector shares, Vector minima);
  static Goal sum(const Vector& weights) {
    return {Kind::kSum, false, weights, Vector::Zero(weights.size())};
  }

  bool is_sum() const { return kind() == Kind::kSum && !least; }
  bool guarantees() const { return minimum.maxCoeff() > 0; }
  // Whether the utility's gradient, with the minima's multipliers, is the same everywhere.
  bool linear() const { return is_sum() && !guarantees(); }

  // Whatever the minima are.
  double utility(const Vector& rates) const;
  // -infinity if one is missed.
  double value(const Vector& rates) const;
  // A bound on the value of any rates up to `most` whose weighted sum is at most `cap`.
  double within(const Vector& most, const Vector& prices, double cap) const;

  bool least;
  Vector weights, minimum;
};

}  // namespace paretobeam
