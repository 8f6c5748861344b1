// The loop that minimises a dual function over the prices lambda, for a single problem.
//
// It looks at z, and then does one of three things. If the last Newton step overshot, it goes back
// along it. If the error is in mu, it lets mu settle. Otherwise it steps in lambda.
#pragma once

#include "implicit/dual_step.hpp"

namespace paretobeam {

// What a solver sees at z.
struct Sight {
  bool done = false;
  double value = -kInfinity;  // of the dual function, or less while mu has not settled
  bool lambda_due = false;
};

class Descent {
 public:
  explicit Descent(const Layout& layout) : step(layout), limits_(layout.limits) {}

  // `look(iteration)` evaluates z and returns a Sight; the other two move z. Returns the number of
  // looks, of which the last was at the z that it leaves.
  template <class Look, class SettleMu, class StepLambda>
  int run(Vector& z, Look look, SettleMu settle_mu, StepLambda step_lambda) {
    step.reset();
    length_ = 0;
    for (int iteration = 1;; ++iteration) {
      poll();
      const Sight sight = look(iteration);
      if (sight.done) return iteration;
      if (overshot(sight.value, z)) {
        step.move(z, length_ *= kBacktrack);
      } else if (sight.lambda_due) {
        step_lambda();
      } else {
        settle_mu();
      }
    }
  }

  // Takes the planned Newton step. `ceiling` is the most that the value can be where it begins, and
  // `tau` the barrier's weight in the value's unit.
  void take(Vector& z, double ceiling, double tau) {
    ceiling_ = ceiling;
    tau_ = tau;
    step.move(z, length_ = 1);
  }

  DualStep<double> step;

 private:
  // A step that overshot is shortened by this factor, down to a length at which rounding decides.
  static constexpr double kBacktrack = 0.4;
  static constexpr double kShortestStep = 1e-3;

  // Whether the value, and the barrier function too, are certainly higher than where it began.
  bool overshot(double value, const Vector& z) const {
    if (length_ < kShortestStep || !(value > ceiling_)) return false;
    const auto ratios = z.tail(limits_).array() / step.origin.tail(limits_).array();
    return value - ceiling_ > tau_ * ratios.log().sum();
  }

  Index limits_;
  double length_ = 0, ceiling_ = 0, tau_ = 0;
};

}  // namespace paretobeam
