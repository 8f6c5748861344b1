#include "beams/smooth_goal.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

namespace paretobeam {
namespace {

// A share keeps this much of the even one, and an update takes at most this factor off it.
constexpr double kLeastShare = 1e-6;
constexpr double kMostShareLoss = 30;
// The growth of the steepness with each update.
constexpr double kSteepening = 1.4;
constexpr double kMostSteepness = 500;
constexpr double kMostMultiplier = 1e6;
// It aims above the minima by the first share, and then by less whenever it has met them.
constexpr double kFirstSmoothLead = 1e-3;
constexpr double kSmoothLeadKept = 0.3;
constexpr double kLastSmoothLead = 1e-7;
constexpr double kTinyLevel = 1e-300;

// exp(z) and its derivative. Beyond z = 1 it goes on as a parabola, so that it stays finite.
std::pair<double, double> tame_exp(double z) {
  if (z < 1) return {std::exp(z), std::exp(z)};
  return {std::numbers::e * (1 + z * z) / 2, std::numbers::e * z};
}

}  // namespace

double PowerMean::log_of(const Vector& x, Vector& slopes) const {
  const auto counts = shares.array() > 0;
  const Eigen::ArrayXd logs = counts.select(x.array().max(kTinyLevel).log(), 0);
  if (exponent == 0) {
    slopes = shares;
    return shares.dot(logs.matrix());
  }
  const Eigen::ArrayXd terms = counts.select(exponent * logs + shares.array().log(), -kInfinity);
  const double largest = terms.maxCoeff();
  slopes = counts.select((terms - largest).exp(), 0);
  const double sum = slopes.sum();
  slopes /= sum;
  return (largest + std::log(sum)) / exponent;
}

void PowerMean::follow(const Vector& slopes) {
  const double least = kLeastShare / static_cast<double>(shares.size());
  shares = (shares.array() > 0).select(slopes.cwiseMax(shares / kMostShareLoss).cwiseMax(least), 0);
  shares /= shares.sum();
}

SmoothUtility::SmoothUtility(const Utility& utility, const Vector& weights, double steepness)
    : utility_(utility),
      multipliers_((utility.minimum().array() > 0).select(weights / weights.sum(), 0)),
      steepness_(steepness),
      lead_(kFirstSmoothLead) {
  using Kind = Utility::Kind;
  const Kind kind = utility.kind();
  mean_.shares = utility.weights() / utility.weights().sum();
  mean_.exponent = utility.is_sum() ? 1 : kind == Kind::kGeometric ? 0 : -1;
  if (kind != Kind::kLeast) return;
  mean_.exponent = -steepness_;
  mean_.follow(weights.cwiseProduct(mean_.shares) / weights.dot(mean_.shares));
}

Vector SmoothUtility::levels(const Vector& rates) const {
  if (utility_.kind() != Utility::Kind::kLeast) return rates;
  return rates.cwiseQuotient(utility_.weights());
}

// Of user k's minimum, in its logarithm.
double SmoothUtility::shortfall(Index k, double rate) const {
  return std::log(utility_.minimum()[k] * (1 + lead_) / std::max(rate, kTinyLevel));
}

double SmoothUtility::at(const Vector& rates, Vector& slopes) const {
  double value = mean_.log_of(levels(rates), slopes);
  for (Index k = 0; k < rates.size(); ++k) {
    if (multipliers_[k] > 0) {
      const auto [penalty, slope] = tame_exp(steepness_ * shortfall(k, rates[k]));
      value -= multipliers_[k] * penalty / steepness_;
      slopes[k] += multipliers_[k] * slope;
    }
    slopes[k] = rates[k] > 0 ? slopes[k] / rates[k] : 0;
  }
  return value;
}

void SmoothUtility::update(const Vector& rates) {
  for (Index k = 0; k < rates.size(); ++k) {
    if (!(multipliers_[k] > 0)) continue;
    const double factor = tame_exp(steepness_ * shortfall(k, rates[k])).second;
    multipliers_[k] = std::clamp(multipliers_[k] * std::max(factor, 1 / kMostShareLoss),
                                 kLeastShare, kMostMultiplier);
  }
  if (utility_.value(rates) > -kInfinity)
    lead_ = std::max(lead_ * kSmoothLeadKept, kLastSmoothLead);
  steepness_ = std::min(steepness_ * kSteepening, kMostSteepness);
  if (utility_.kind() != Utility::Kind::kLeast) return;
  Vector slopes;
  mean_.log_of(levels(rates), slopes);
  mean_.follow(slopes);
  mean_.exponent = -steepness_;
}

double SmoothUtility::error(const Vector& rates) const {
  double error = 0;
  if (utility_.kind() == Utility::Kind::kLeast) {
    Vector slopes;
    error =
        mean_.log_of(levels(rates), slopes) - std::log(std::max(utility_.of(rates), kTinyLevel));
  }
  for (Index k = 0; k < rates.size(); ++k) {
    if (!(multipliers_[k] > 0)) continue;
    if (rates[k] < utility_.minimum()[k] && multipliers_[k] < kMostMultiplier) return kInfinity;
    error += std::min(multipliers_[k], 1.0) * std::max(lead_ - shortfall(k, rates[k]), 0.0);
  }
  return error;
}

}  // namespace paretobeam
