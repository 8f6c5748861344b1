// Functions F_k of one variable each, whose sum lies above the merged problem's score on a box and
// touches it at mu. docs/bounds.md derives them.
#pragma once

#include "optimum/merged.hpp"
#include "optimum/relaxation.hpp"

namespace paretobeam {

// F_k at x, in three parts that are bounded between two samples in different ways.
struct Sample {
  double total() const { return concave + convex + monotone; }

  double x;
  double concave, slope;  // by its tangents
  double convex;          // by its chord
  double monotone;        // by the larger end, if mu_k is not in between
};

class Separable {
 public:
  explicit Separable(const Utility& utility) : utility_(utility) {}

  // `merged` has the box set, and is expanded at a mu in it. `weights` stand for the utility's.
  void assign(const Merged& merged, const Vector& weights, const Box& box);
  Sample sample(Index k, double x) const;

  double mu(Index k) const { return mu_[k]; }
  // F_k changes smoothly with the logarithm of x minus this.
  double pole(Index k) const { return pole_[k]; }

 private:
  // A lane of the pairs in which a user gives interference, or takes it. `up` and `down` are
  // Young's balance for when both factors rise, and for when both fall.
  struct Giver {
    Lane b, e, tax, most_rise, up, inverse_up, down_weight;
  };
  struct Taker {
    Lane b, most_down, down, inverse_down;
  };

  // d score_k / d c_k
  double sensitivity(Index k, double x, const Utility::Shape& shape) const;

  const Utility& utility_;
  Vector weights_, mu_, low_, c_, pole_;
  Vector at_mu_;  // the sensitivity
  MatrixOf<Giver> givers_;
  MatrixOf<Taker> takers_;
  Vector up_take_;
};

}  // namespace paretobeam
