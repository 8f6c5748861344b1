// A primal-dual interior-point step on the prices lambda > 0 of the limits, towards
// usage_l + slack_l = constant and lambda_l * slack_l = tau.
#pragma once

#include "implicit/price_system.hpp"

namespace paretobeam {

template <class T>
class BarrierStep {
 public:
  // On the simplex the constant is free; otherwise it is 1.
  BarrierStep(const Layout& layout, Prices prices)
      : system(make_price_system<T>(layout, prices)),
        slack(layout.limits),
        step(layout.limits),
        moving_(layout.limits - (prices == Prices::kLastFixed ? 1 : 0)),
        slack_step_(layout.limits) {
    fill(slack, T(kFixingSlack));
    std::fill_n(slack.data(), moving_, T(1.0));
  }

  // After system->linearise(). Mehrotra's predictor picks tau, within the given range. Where
  // `wanted` is positive, this sets `tau`, moves `slack`, and sets a `step` that keeps lambda
  // positive; elsewhere the step is 0. Returns 0 where the system failed.
  T take(const T* lambda, const VectorOf<T>& usage, const T& least_tau, const T& most_tau,
         const T& wanted = 1.0) {
    const Index limits = moving_;
    const T sound = system->factorise(lambda, slack);
    direction(lambda, usage, T(0.0), kPredictorAccuracy);
    const T gap = dot(lambda, slack.data(), limits);
    const T to_edge = step_inside(lambda, step, 1);
    const T to_slack_edge = step_inside(slack.data(), slack_step_, 1);
    T predicted(0.0);
    for (Index l = 0; l < limits; ++l) {
      predicted += (lambda[l] + to_edge * step[l]) * (slack[l] + to_slack_edge * slack_step_[l]);
    }
    const T shrink = clamped(predicted * predicted / (gap * gap), T(kMostShrink), T(1.0));
    const T target = clamped(shrink * gap / T(static_cast<double>(limits)), least_tau, most_tau);

    direction(lambda, usage, target, kStepAccuracy);
    const T length = step_inside(lambda, step, kPriceShare);
    const T slack_length = step_inside(slack.data(), slack_step_, kSlackShare);
    for (Index l = 0; l < limits; ++l) {
      step[l] = if_positive(wanted, length * step[l], T(0.0));
      slack[l] = if_positive(wanted, slack[l] + slack_length * slack_step_[l], slack[l]);
    }
    tau = if_positive(wanted, target, tau);
    return if_positive(wanted, sound, T(1.0));
  }

  std::unique_ptr<PriceSystem<T>> system;
  VectorOf<T> slack, step;
  T tau{0.0};

 private:
  // On the system's diagonal, this keeps a price from moving.
  static constexpr double kFixingSlack = 1e30;
  // The predictor only picks tau. An inexact step leaves this share of the error in the usage.
  static constexpr double kPredictorAccuracy = 0.03;
  static constexpr double kStepAccuracy = 1e-3;
  // The linearisation does not carry further than this in one step.
  static constexpr double kMostShrink = 1e-3;
  // How much of the way to 0 a step may go. The directions change with lambda, but not with slack.
  static constexpr double kPriceShare = 0.97;
  static constexpr double kSlackShare = 0.995;

  // The largest multiple of `change`, up to 1, that takes at most `share` off any entry of x.
  T step_inside(const T* x, const VectorOf<T>& change, double share) const {
    T steepest(share);
    for (Index i = 0; i < moving_; ++i) steepest = larger(-change[i] / x[i], steepest);
    return T(share) / steepest;
  }

  void direction(const T* lambda, const VectorOf<T>& usage, const T& target, double accuracy) {
    step[step.size() - 1] = T(0.0);
    for (Index l = 0; l < moving_; ++l) step[l] = lambda[l] * (usage[l] - T(1.0)) + target;
    system->solve(step, accuracy);
    for (Index l = 0; l < moving_; ++l) {
      slack_step_[l] = target / lambda[l] - slack[l] * (T(1.0) + step[l]);
      step[l] = step[l] * lambda[l];
    }
  }

  Index moving_;
  VectorOf<T> slack_step_;
};

}  // namespace paretobeam
