#include "implicit/total_power.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// Half of what counts as within the limits, as the beamformers are measured again.
constexpr double kUsageKept = (1 + PowerBracket::kWithinLimits) / 2;
// Beams for slightly higher targets keep the limits at the true ones, despite a solver's errors.
// That, and the barrier, may each cost this share of the tolerance.
constexpr double kMarginCost = 0.3;

constexpr int kMostTotalIterations = 120;
// Prices of this many times the total leave it no digits.
constexpr double kRunawayPrices = 1e8;
// The limits get prices once mu is this near to its targets, as a log-ratio.
constexpr double kPricingMismatch = 0.5;
// Their sum then, over the total, and the least slack.
constexpr double kFirstPrices = 0.3;
constexpr double kFirstSlack = 0.1;
// The barrier's share of the gap stays above this part of what exceeding the limits has gained.
constexpr double kTauPerExcess = 0.01;
// After this many iterations, mu has to settle ahead of every step.
constexpr int kBoldTotalIterations = 30;

}  // namespace

void TotalBracket::probe(double share, Vector& targets) {
  const double cost = uplink.spent > 0 ? uplink.elasticity() / value_share() : 1;
  targets = targets_ * (1 + (1 - share) * kMarginCost * tolerance / cost);
}

double TotalBracket::reached(const VectorView& usage) const {
  const Index kept = usage.size() - 1;
  return usage.head(kept).maxCoeff() <= kUsageKept ? usage[kept] : kInfinity;
}

TotalNewton::TotalNewton(const Layout& layout)
    : users_(layout.users),
      kept_(layout.limits - 1),
      barrier_(layout, Prices::kLastFixed),
      descent_(layout),
      usage_(layout.limits) {}

// On the central path, with slacks that are the limits' own where they have some.
void TotalNewton::set_first_prices(const TotalBracket& bracket, Vector& z) {
  auto slack = barrier_.slack.head(kept_);
  auto lambda = z.segment(users_, kept_);
  slack = (1 - bracket.usage().head(kept_).array()).max(kFirstSlack);
  barrier_.tau = kFirstPrices * kFirstSlack * bracket.usage()[kept_] / static_cast<double>(kept_);
  lambda = barrier_.tau / slack.array();
  z.head(users_) =
      bracket.uplink.mu * (1 + lambda.dot(bracket.usage().head(kept_)) / bracket.usage()[kept_]);
}

void TotalNewton::plan(const TotalBracket& bracket, const Directions<double>& directions,
                       const Vector& z) {
  const PowerControl& uplink = bracket.uplink;
  usage_ = bracket.usage();
  const double excess =
      z.segment(users_, kept_).dot((usage_.head(kept_).array() - 1).max(0.0).matrix());
  const double least_tau =
      std::max(kMarginCost * bracket.tolerance * usage_[kept_], kTauPerExcess * excess) /
      static_cast<double>(kept_);
  const Linearisation<double> at{directions, z, uplink.powers, nullptr, &uplink};
  barrier_.system->linearise(at, usage_);
  barrier_.take(&z[users_], usage_, least_tau, kInfinity);
  descent_.step.plan(directions, z, uplink, barrier_.step);
}

int TotalNewton::run(TotalBracket& bracket, Directions<double>& directions, Vector& z) {
  [[maybe_unused]] const ForbidAllocation guard;
  z.segment(users_, kept_).setZero();
  const PowerControl& uplink = bracket.uplink;
  double ceiling = 0;

  // The descent minimises, so its value is minus the bound.
  const auto look = [&](int iteration) -> Sight {
    directions.compute(z);
    const Outlook outlook = bracket.review(directions, z);
    if (outlook.reachable) bracket.offer(directions);
    if (bracket.closed() || !(uplink.spent > 0) || iteration == kMostTotalIterations)
      return {.done = true};
    if (!outlook.reachable) return {};
    const double prices = bracket.prices(z);
    const double total = bracket.usage()[kept_];
    if (prices > kRunawayPrices * total) return {.done = true};
    const double bound = uplink.spent - prices;
    ceiling = outlook.doubt * uplink.spent + kMarginCost * bracket.tolerance * total - bound;
    const bool exceeds = bracket.reached(bracket.usage()) == kInfinity;
    if (prices == 0) return {.lambda_due = exceeds && outlook.mismatch < kPricingMismatch};
    const bool unsettled =
        outlook.mismatch > (iteration < kBoldTotalIterations ? kBoldMismatch : kSettledMismatch);
    const bool priced = !exceeds && total - bound < kToleranceAimed * bracket.tolerance * total;
    return {.value = -bound, .lambda_due = !unsettled && !priced};
  };
  const auto step_lambda = [&] {
    if (bracket.prices(z) == 0) {
      set_first_prices(bracket, z);
      return;
    }
    plan(bracket, directions, z);
    descent_.take(z, ceiling, barrier_.tau);
  };
  return descent_.run(z, look, [&] { z.head(users_) = uplink.mu; }, step_lambda);
}

}  // namespace paretobeam
