#include "implicit/price_mixer.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace paretobeam {
namespace {

// Newton's method takes over once the violation has not halved in this many steps.
constexpr Index kIdleSteps = 2;
// In logarithms: the most that a price moves in a step, and the plain step beyond which a limit is
// too far from tight for the mixing, which is linear, to apply to it.
constexpr double kLongestStep = 3;
constexpr double kLinearStep = 0.5;
// Successive steps are nearly parallel, so the least-squares problem is damped by this share.
constexpr double kRidge = 1e-8;

}  // namespace

PriceMixer::PriceMixer(Index limits)
    : change(limits),
      residual_(limits),
      image_(limits),
      residual_changes_(limits, kMemory),
      image_changes_(limits, kMemory),
      lu_(kMemory) {}

void PriceMixer::reset() {
  steps_ = improved_ = 0;
  paying_ = true;
  least_violation_ = kInfinity;
  residual_changes_.setZero();
  image_changes_.setZero();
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

  change = (0.5 * (usage / spent).array().log()).max(-kLongestStep).min(kLongestStep);
  const Index newest = steps_ % kMemory;
  if (steps_ > 0) {
    residual_changes_.col(newest) = change - residual_;
    image_changes_.col(newest) = -image_;
  }
  residual_ = change;
  image_ = lambda.array().log() + change.array();
  if (steps_ > 0) {
    image_changes_.col(newest) += image_;
    mix(lambda);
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

// Takes off the combination of past changes that best explains the residual. Each limit counts by
// its price.
void PriceMixer::mix(const VectorView& lambda) {
  std::array<double, kMemory> weights{};
  for (Index j = 0; j < kMemory; ++j) {
    const auto priced = lambda.cwiseProduct(residual_changes_.col(j));
    for (Index i = 0; i < kMemory; ++i) lu_.column(j)[i] = priced.dot(residual_changes_.col(i));
    double& diagonal = lu_.column(j)[j];
    diagonal = diagonal > 0 ? diagonal * (1 + kRidge) : 1;
    weights[j] = priced.dot(residual_);
  }
  if (lu_.factorise() == 0) return;
  lu_.solve(weights.data());
  for (Index j = 0; j < kMemory; ++j) change -= weights[j] * image_changes_.col(j);
  change = (residual_.array().abs() < kLinearStep)
               .select(change.cwiseMax(-kLongestStep).cwiseMin(kLongestStep), residual_);
}

}  // namespace paretobeam
