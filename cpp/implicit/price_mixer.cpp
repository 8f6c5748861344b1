#include "implicit/price_mixer.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// Newton's method takes over once the violation has not halved in this many steps.
constexpr Index kIdleSteps = 2;
// In logarithms: the most that a price moves in a step, and the plain step beyond which a limit is
// too far from tight for the mixing, which is linear, to apply to it.
constexpr double kLongestStep = 3;
constexpr double kLinearStep = 0.5;

}  // namespace

PriceMixer::PriceMixer(Index limits)
    : change(limits), log_lambda_(limits), plain_(limits), anderson_(limits) {}

void PriceMixer::reset() {
  steps_ = improved_ = 0;
  paying_ = true;
  least_violation_ = kInfinity;
  anderson_.reset();
}

bool PriceMixer::advance(const VectorView& lambda, const Vector& usage, double spent) {
  if (!paying_) return false;
  paying_ = step(lambda, usage, spent);
  return paying_ || revive(lambda);
}

bool PriceMixer::step(const VectorView& lambda, const Vector& usage, double spent) {
  if (const double violation = usage.maxCoeff() / spent - 1; violation < least_violation_ / 2) {
    least_violation_ = violation;
    improved_ = steps_;
  }
  if (steps_ - improved_ >= kIdleSteps) return false;

  change = plain_ = (0.5 * (usage / spent).array().log()).max(-kLongestStep).min(kLongestStep);
  log_lambda_ = lambda.array().log();
  anderson_.remember(log_lambda_, plain_);
  if (anderson_.mix(lambda, 1.0, change)) {
    change = (plain_.array().abs() < kLinearStep)
                 .select(change.cwiseMax(-kLongestStep).cwiseMin(kLongestStep), plain_);
  }
  ++steps_;
  change = lambda.array() * change.array().exp();
  change = change / change.sum() - lambda;
  return true;
}

bool PriceMixer::revive(const VectorView& lambda) {
  constexpr double kBlend = 0.003;
  const double even = 1 / static_cast<double>(lambda.size());
  change = kBlend * (even - lambda.array());
  return lambda.minCoeff() < kBlend * even;
}

}  // namespace paretobeam
