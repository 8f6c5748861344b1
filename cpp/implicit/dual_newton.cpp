#include "implicit/dual_newton.hpp"

#include <algorithm>
#include <cmath>

#include "support/allocation.hpp"

namespace paretobeam {
namespace {

// When to give up. A run takes about 10 iterations, and the hardest known ones about 40.
constexpr int kMostIterations = 200;
constexpr int kPatience = 40;       // iterations without progress,
constexpr double kProgress = 0.99;  // which is a bracket narrower by this factor

// After this many iterations, mu has to settle ahead of every step of lambda.
constexpr int kBold = 25;

// The next two are in units of the gap that would close the bracket.
// The downlink costs as much as an iteration, so it is solved only once it might close the bracket.
constexpr double kWorthOffering = 5;
// A rise of the value that is within the precision of power control, and so no reason to go back.
constexpr double kHarmlessRise = 0.2;

}  // namespace

DualNewton::DualNewton(const Layout& layout)
    : users_(layout.users),
      limits_(layout.limits),
      wide_(layout.has_wide_group()),
      descent_(layout) {
  if (limits_ > 1 && !layout.dense_hessian()) mixer_ = std::make_unique<PriceMixer>(limits_);
}

int DualNewton::run(Bracket& bracket, Directions<double>& directions, Vector& z) {
  [[maybe_unused]] const ForbidAllocation guard;
  if (mixer_) mixer_->reset();
  const PowerControl& uplink = bracket.uplink;
  Outlook outlook;
  double narrowest = kInfinity;
  int now = 0;
  int improved = 0;
  int bold_until = kBold;

  const auto look = [&](int iteration) -> Sight {
    now = iteration;
    bracket.normalise(z);
    directions.compute(z);
    outlook = bracket.review(directions, z);
    double gap = std::log1p(uplink.violation()) / outlook.slope;
    // A wide group's beams are dear to form, so there the proven end has to be near as well.
    const double open = wide_ ? larger(outlook.excess, gap) : gap;
    if (!(open > kWorthOffering * outlook.tolerance) || now >= kBold) {
      gap = outlook.value - bracket.offer(directions);
    }
    if (bracket.closed() || !(uplink.spent > 0)) return {.done = true};
    if (bracket.width() < kProgress * narrowest) {
      narrowest = bracket.width();
      improved = now;
    }
    if (now >= std::min(kMostIterations, improved + kPatience)) return {.done = true};
    if (!outlook.reachable) return {};
    const bool unsettled =
        outlook.mismatch > (now <= bold_until ? kBoldMismatch : kSettledMismatch);
    return {.value = outlook.value - kHarmlessRise * outlook.tolerance,
            .lambda_due = limits_ > 1 && !unsettled &&
                          lambda_is_due(gap, outlook.doubt, outlook.tolerance) > 0};
  };
  const auto step_lambda = [&] {
    DualStep<double>& step = descent_.step;
    if (mixer_ && mixer_->advance(z.tail(limits_), uplink.usage, uplink.spent)) {
      step.plan(directions, z, uplink, mixer_->change);
      step.move(z, 1);
      bold_until = now + kBold;
      improved = now;
      return;
    }
    step.plan_newton(directions, z, uplink);
    descent_.take(z, outlook.value + outlook.doubt, step.tau() / outlook.slope);
  };
  return descent_.run(z, look, [&] { z.head(users_) = uplink.mu; }, step_lambda);
}

}  // namespace paretobeam
