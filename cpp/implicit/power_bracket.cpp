#include "implicit/power_bracket.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "support/allocation.hpp"

namespace paretobeam {
namespace {

// A certificate with lambda = 0 rules the targets out at any power. Users who break it are removed
// until it holds or none is left; a removal only ever hurts the others' case.
std::optional<Vector> unreachable_proof(const Problem<double>& problem, const Vector& targets,
                                        Vector z) {
  const Index users = targets.size();
  z.tail(z.size() - users).setZero();
  Directions<double> directions(problem);
  for (bool holds = false; z.sum() > 0;) {
    if (holds) return z / z.sum();
    const Edges<double> edges = find_edges(problem, z);
    directions.compute(z, &edges);
    holds = true;
    for (Index k = 0; k < users; ++k) {
      if (z[k] > 0 && (directions.is_free(k) || !(z[k] <= targets[k] * directions.f[k]))) {
        z[k] = 0;
        holds = false;
      }
    }
  }
  return std::nullopt;
}

}  // namespace

PowerBracket::PowerBracket(const Layout& layout)
    : Bracket(layout),
      targets_(layout.users),
      zeros_(Vector::Zero(layout.users)),
      sinr_metrics_(layout.users, sinr_metric()),
      ray_(layout.users) {}

void PowerBracket::reset(const VectorView& targets) {
  targets_ = targets;
  ray_.aim(sinr_metrics_, targets_, zeros_);
  lower = 0;
  upper = targets.maxCoeff() > 0 ? kInfinity : 0;
  beamformers.zero = true;
  certificate.setOnes();
  certificate.head(users_).setZero();
  normalise(certificate);
}

void PowerBracket::normalise(Vector& z) const { z /= z.tail(z.size() - users_).sum(); }

double PowerBracket::width() const { return upper > lower ? 1 - lower / upper : 0; }

// While the bounds straddle 1, go on until it is clear whether the limits suffice.
double PowerBracket::goal() const {
  const bool undecided = lower <= 1 && upper > kWithinLimits && width() < 10 * tolerance;
  return undecided ? std::min(tolerance, 0.5 * (kWithinLimits - 1)) : tolerance;
}

Outlook PowerBracket::review(const Directions<double>& directions, const Vector& z) {
  bool proves = true;
  for (Index k = 0; k < users_; ++k) proves = proves && z[k] <= targets_[k] * directions.f[k];
  if (const double factor = proven(z); proves && factor > lower) {
    lower = factor;
    certificate = z;
  }

  uplink.targets = targets_;
  if (uplink.meet(directions) == 0) return raise_budget(directions, z);
  uplink.charge(directions.price);
  // The iteration approaches its targets from above, and a certificate must lie below them.
  uplink.targets *= 1 - std::max(0.1 * goal() * value_share() / uplink.elasticity(), 1e-15);
  uplink.meet(directions);
  uplink.charge(directions.price);
  Outlook outlook{.value = -std::log(uplink.spent), .tolerance = goal()};
  outlook.excess = std::log(uplink.spent / lower);
  compare_with_uplink(directions, z, outlook);
  return outlook;
}

// These directions cannot meet the targets. Balance the users at a much larger power, where either
// the next directions can, or noise stops mattering and mu proves that none can.
Outlook PowerBracket::raise_budget(const Directions<double>& directions, const Vector& z) {
  const double alone = targets_.dot(directions.price);
  const double spent = z.head(users_).sum();
  double noise_share = 1;
  for (Index k = 0; k < users_; ++k) {
    if (z[k] > 0) noise_share = std::min(noise_share, directions.price[k] / directions.f[k]);
  }
  if (noise_share < 0.01) {
    [[maybe_unused]] const AllowAllocation leaving_the_iteration;
    if (const auto proof = unreachable_proof(directions.problem, targets_, z)) {
      lower = kInfinity;
      certificate = *proof;
    }
  }
  const bool saturated = noise_share < 1e-12;
  const double budget = std::max(alone, (saturated ? 1 : 30) * spent);
  uplink.balance_uplink(directions, ray_, directions.price, budget, {0, 0, 1e-13});
  return {.reachable = false};
}

double PowerBracket::offer(const Gains<double>& gains) {
  downlink_.targets = targets_;
  const double factor = downlink_.meet(gains) > 0 ? reached(downlink_.usage) : kInfinity;
  if (factor < upper) {
    upper = factor;
    gains.keep(downlink_.powers, beamformers);
  }
  return -std::log(factor);
}

// The targets are fixed, so one cone program is the whole search.
void PowerBracket::probe(double /*share*/, Vector& targets) { targets = targets_; }

}  // namespace paretobeam
