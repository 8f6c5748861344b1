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

// At first lambda may step while mu is far from settled, which saves iterations but can cycle.
// After kBold iterations, mu has to settle ahead of every step.
constexpr int kBold = 25;
constexpr double kBoldMismatch = 1;
constexpr double kSettledMismatch = 1e-3;

// The next four are in units of the gap that would close the bracket.
// The downlink costs as much as an iteration, so it is solved only once it might close the bracket.
constexpr double kWorthOffering = 5;
// With the gap this small, lambda is good enough, and only mu can keep the bracket open.
constexpr double kLambdaDone = 0.5;
// Doubt about the value that is too small to keep it open.
constexpr double kHarmlessDoubt = 0.3;
// A rise of the value that is within the precision of power control, and so no reason to go back.
constexpr double kHarmlessRise = 0.2;

// Doubt of this many times the gap that lambda leaves means that the error is in mu.
constexpr double kDoubtOutweighs = 3;

// A step that overshot is shortened by this factor, down to a length at which rounding decides.
constexpr double kBacktrack = 0.4;
constexpr double kShortestStep = 1e-3;
// The step of mu is linearised and may pass zero, so each parameter keeps this share of itself.
constexpr double kLeastKept = 1e-3;

// The barrier needs positive slacks, even if the first lambda is already optimal.
constexpr double kLeastFirstSlack = 1e-9;
// The barrier's share of the gap, tau L, stays above this part of the limits' violation, which
// counts as no less than rounding.
constexpr double kTauPerViolation = 0.01;
constexpr double kLeastViolation = 1e-13;

}  // namespace

DualNewton::DualNewton(const Layout& layout)
    : users_(layout.users),
      limits_(layout.limits),
      curvature_(layout, layout.limits + 1),
      barrier_(layout.limits, true),
      usage_(layout.limits),
      origin_(layout.parameters()),
      step_(layout.parameters()) {}

// The basis has d z / d lambda_l for each limit, and last the step of mu that the uplink asks for.
// The Hessian's last column then tells how the usage will change when mu takes that step.
void DualNewton::plan_step(const Bracket& bracket, const Directions<double>& directions,
                           const Vector& z) {
  const PowerControl& uplink = bracket.uplink;
  Wide<Lane>& basis = curvature_.basis;
  for (Index k = 0; k < users_; ++k) {
    for (Index l = 0; l < limits_; ++l) basis.set(k, l, directions.g(users_ + l, k));
    basis.set(k, limits_, 0.0);
  }
  for (Index q = 0; q < basis.blocks(); ++q) uplink.uplink_response(basis.block(q));
  for (Index k = 0; k < users_; ++k) basis.set(k, limits_, uplink.mu[k] - z[k]);
  curvature_.compute(directions, z, uplink.powers);
  Matrix& hessian = curvature_.hessian;
  hessian /= uplink.spent;
  usage_ = uplink.usage / uplink.spent - hessian.col(limits_).head(limits_);

  if (length_ == 0) {
    const double tightest = usage_.maxCoeff();
    barrier_.slack = tightest - usage_.array() + std::max(tightest - 1, kLeastFirstSlack);
  }
  // tau never rises, and falls only as far as the limits are kept. On flat parts of the boundary a
  // tau that may do either cycles, because limits with a tiny lambda are then out of control.
  const double least_tau = kTauPerViolation * std::clamp(uplink.violation(), kLeastViolation, 1.0) /
                           static_cast<double>(limits_);
  barrier_.take(z.tail(limits_), usage_, hessian.topLeftCorner(limits_, limits_), least_tau,
                length_ == 0 ? kInfinity : barrier_.tau);
  origin_ << uplink.mu, z.tail(limits_);
  for (Index k = 0; k < users_; ++k) step_[k] = directions.cost().col(k).dot(barrier_.step);
  uplink.uplink_response(step_.data());
  step_.tail(limits_) = barrier_.step;
  length_ = 1;
}

void DualNewton::move(Vector& z) const {
  z = (origin_ + length_ * step_).cwiseMax(kLeastKept * origin_);
}

// Whether the barrier function is certainly higher here than where the step began.
bool DualNewton::overshot(const Outlook& outlook, const Vector& z) const {
  if (length_ < kShortestStep) return false;
  const double rise =
      outlook.value - at_origin_.value - at_origin_.doubt - kHarmlessRise * outlook.tolerance;
  if (rise <= 0) return false;
  double barrier = 0;
  for (Index m = users_; m < z.size(); ++m) barrier += std::log(z[m] / origin_[m]);
  return rise * at_origin_.slope > barrier_.tau * barrier;
}

int DualNewton::run(Bracket& bracket, Directions<double>& directions, Vector& z) {
  [[maybe_unused]] const ForbidAllocation guard;
  length_ = 0;
  double narrowest = kInfinity;
  int iteration = 0;
  for (int improved = 0;;) {
    poll();
    ++iteration;
    bracket.normalise(z);
    directions.compute(z);
    const Outlook outlook = bracket.review(directions, z);
    double gap = std::log1p(bracket.uplink.violation()) / outlook.slope;
    if (!(gap > kWorthOffering * outlook.tolerance) || iteration >= kBold) {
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
      move(z);
    } else if (!outlook.reachable || limits_ == 1 || gap <= kLambdaDone * outlook.tolerance ||
               outlook.mismatch > (iteration <= kBold ? kBoldMismatch : kSettledMismatch) ||
               outlook.doubt >
                   std::max(kDoubtOutweighs * gap, kHarmlessDoubt * outlook.tolerance)) {
      z.head(users_) = bracket.uplink.mu;  // The error is in mu, so hold lambda.
    } else {
      plan_step(bracket, directions, z);
      at_origin_ = outlook;
      move(z);
    }
  }
  return iteration;
}

}  // namespace paretobeam
