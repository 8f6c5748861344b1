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
    : users_(layout.users), limits_(layout.limits), wide_(layout.has_wide_group()), step_(layout) {
  if (limits_ > 1 && !layout.dense_hessian()) mixer_ = std::make_unique<PriceMixer>(limits_);
}

// False once Newton's method has to take over.
bool DualNewton::mix(const PowerControl& uplink, const Directions<double>& directions, Vector& z) {
  if (!mixer_ || !mixer_->advance(z.tail(limits_), uplink.usage, uplink.spent)) return false;
  step_.plan(directions, z, uplink, mixer_->change);
  step_.move(z, 1);
  return true;
}

// Whether the barrier function is certainly higher here than where the step began.
bool DualNewton::overshot(const Outlook& outlook, const Vector& z) const {
  if (length_ < kShortestStep) return false;
  const double rise =
      outlook.value - at_origin_.value - at_origin_.doubt - kHarmlessRise * outlook.tolerance;
  if (rise <= 0) return false;
  return rise * at_origin_.slope > step_.tau() * step_.log_change(z, z.size());
}

int DualNewton::run(Bracket& bracket, Directions<double>& directions, Vector& z) {
  [[maybe_unused]] const ForbidAllocation guard;
  length_ = 0;
  step_.reset();
  if (mixer_) mixer_->reset();
  int bold_until = kBold;
  double narrowest = kInfinity;
  int iteration = 0;
  for (int improved = 0;;) {
    poll();
    ++iteration;
    bracket.normalise(z);
    directions.compute(z);
    const Outlook outlook = bracket.review(directions, z);
    double gap = std::log1p(bracket.uplink.violation()) / outlook.slope;
    // A wide group's beams are dear to form, so there the proven end has to be near as well.
    const double open = wide_ ? larger(outlook.excess, gap) : gap;
    if (!(open > kWorthOffering * outlook.tolerance) || iteration >= kBold) {
      gap = outlook.value - bracket.offer(directions);
    }
    if (bracket.closed() || !(bracket.uplink.spent > 0)) break;
    if (bracket.width() < kProgress * narrowest) {
      narrowest = bracket.width();
      improved = iteration;
    }
    if (iteration >= std::min(kMostIterations, improved + kPatience)) break;

    if (outlook.reachable && overshot(outlook, z)) {
      length_ *= kBacktrack;
      step_.move(z, length_);
    } else if (!outlook.reachable || limits_ == 1 ||
               outlook.mismatch > (iteration <= bold_until ? kBoldMismatch : kSettledMismatch) ||
               lambda_is_due(gap, outlook.doubt, outlook.tolerance) == 0) {
      z.head(users_) = bracket.uplink.mu;
    } else if (mix(bracket.uplink, directions, z)) {
      bold_until = iteration + kBold;
      improved = iteration;
    } else {
      step_.plan_newton(directions, z, bracket.uplink);
      at_origin_ = outlook;
      step_.move(z, length_ = 1);
    }
  }
  return iteration;
}

}  // namespace paretobeam
