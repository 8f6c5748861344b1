#include "beams/beam_ascent.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "band/reception.hpp"

namespace paretobeam {
namespace {

// L-BFGS keeps about this many numbers in its pairs, and so many pairs at least and at most.
constexpr Index kNumbersKept = 2'000'000;
constexpr Index kLeastPairs = 4;
constexpr Index kMostPairs = 30;
// A step counts if it gains this share of what its slope promises. Otherwise it is shortened.
constexpr double kSufficientGain = 1e-4;
constexpr double kLeastShortening = 0.1;
constexpr double kMostShortening = 0.5;
constexpr int kMostBacktracks = 12;
// The exponent of the usage, and the sharpness of a cap, each with its growth in a round.
constexpr double kFirstLimitExponent = 2;
constexpr double kLimitExponentGrowth = 1.15;
constexpr double kMostLimitExponent = 100;
constexpr double kFirstSharpness = 4;
constexpr double kSharpening = 1.5;
constexpr double kMostSharpness = 1e4;
// A limit with room to spare has no price, so a step could flood it. For the preconditioner, each
// has at least this share of the even price.
constexpr double kLeastPriceShare = 0.3;
// A pass over the band takes this share of a step of the covariances' ascent, and so many seconds.
constexpr double kPassSeconds = 3e-6;
constexpr double kPassShareOfSweep = 0.5;
constexpr Index kPassesPerPreconditioner = 4;

}  // namespace

BeamAscent::BeamAscent(const Band& band, const Utility& utility)
    : band_(band),
      utility_(utility),
      aim_(utility),
      slopes_(band),
      preconditioner_(band),
      memory_(std::clamp(kNumbersKept / (2 * slopes_.layout.size() + 1), kLeastPairs, kMostPairs)) {
}

void BeamAscent::start(const Complex* beamformers, const Multipliers& guess, double steepness) {
  beams_ = slopes_.layout.pack(beamformers);
  const Vector even = BandParameters::even(band_, utility_).multipliers.weights;
  if (!goal_) aim_ = utility_.changed(measure(band_, beamformers).reached, 1);
  goal_ = std::make_unique<SmoothUtility>(
      aim_, (guess.weights.array() > 0).select(guess.weights, even), steepness);
  tightest_ = {Vector::Constant(band_.layout.limits, 1 / static_cast<double>(band_.layout.limits)),
               kFirstLimitExponent};
  tightest_.follow(guess.lambda);
  sharpness_ = kFirstSharpness;
  set_power_share(1);
  steps = 0;
}

void BeamAscent::set_power_share(double share) {
  power_share_ = share;
  memory_.forget();
  gain = error = kInfinity;
}

// Minus the smooth value.
double BeamAscent::evaluate(const Vector& beams) {
  ++passes_;
  usage_ = slopes_.usage(beams) / power_share_;
  factor_ = std::exp(-tightest_.log_of(usage_, usage_slopes_) / 2);
  usage_ *= factor_ * factor_;
  multipliers_.lambda = (usage_.array() > 0).select(usage_slopes_.cwiseQuotient(usage_), 0);
  rates_ = slopes_.rates(beams, factor_, sharpness_);
  return -goal_->at(rates_, multipliers_.weights);
}

// The value does not depend on the beams' scale, which gives the price of power.
void BeamAscent::differentiate(const Vector& beams, Vector& gradient) {
  ++passes_;
  slopes_.differentiate(beams, factor_, multipliers_, gradient, cost_);
  multipliers_.price = std::max(factor_ * gradient.dot(beams), 0.0);
  gradient = (2 * factor_) * (multipliers_.price / power_share_ * cost_ - gradient);
}

bool BeamAscent::step() {
  Vector move = memory_.direction(gradient_, [&](Vector& x) {
    preconditioner_.apply(x);
    x /= 2;
  });
  double slope = gradient_.dot(move);
  if (!(slope < 0)) return false;
  Vector next = beams_ + move;
  double reached = evaluate(next);
  for (int i = 0; !(reached < value_ + kSufficientGain * slope); ++i) {
    if (i == kMostBacktracks) return false;
    const double best = slope / (2 * (value_ + slope - reached));  // on the parabola
    const double share =
        best > kLeastShortening ? std::min(best, kMostShortening) : kLeastShortening;
    move *= share;
    slope *= share;
    next = beams_ + move;
    reached = evaluate(next);
  }
  Vector change;
  differentiate(next, change);
  gradient_.swap(change);
  change = gradient_ - change;
  beams_.swap(next);
  value_ = reached;
  memory_.remember(std::move(move), std::move(change));
  ++steps;
  return true;
}

void BeamAscent::update() {
  goal_->update(rates_);
  tightest_.follow(usage_slopes_);
  tightest_.exponent = std::min(tightest_.exponent * kLimitExponentGrowth, kMostLimitExponent);
  sharpness_ = std::min(sharpness_ * kSharpening, kMostSharpness);
}

bool BeamAscent::round(Index most_steps) {
  if (!(aim_.weights().maxCoeff() > 0)) return false;
  if (steps > 0) update();
  const double before = value_ = evaluate(beams_);
  if (!std::isfinite(value_ + factor_)) return false;
  beams_ *= std::exchange(factor_, 1);
  differentiate(beams_, gradient_);
  Multipliers guarded = multipliers_;
  guarded.lambda = guarded.lambda.cwiseMax(kLeastPriceShare / static_cast<double>(usage_.size()));
  guarded.price /= power_share_;
  preconditioner_.assign(slopes_, guarded);
  passes_ += kPassesPerPreconditioner;
  const Index first = steps;
  const bool had_memory = !memory_.empty();
  while (steps < first + most_steps && step()) {
  }
  if (steps < first + most_steps) {
    memory_.forget();
    evaluate(beams_);
  }
  gain = before - value_;
  // The second term is what it costs to scale the beams down to the tightest limit.
  error = goal_->error(rates_) + multipliers_.price * std::log(usage_.maxCoeff());
  return steps > first || had_memory;
}

BandParameters BeamAscent::parameters() const {
  BandParameters found{std::vector<Covariances>(band_.subcarriers), multipliers_};
  for_each_subcarrier(band_, [&](Index s) {
    found.x[s] =
        nearest_covariances(outer_square(slopes_.filters(s, multipliers_.weights)), band_.allowed);
  });
  found.normalise();
  auto& [weights, lambda, price] = found.multipliers;
  if (utility_.linear()) weights = utility_.weights();
  price /= multipliers_.weights.sum() * band_.to_bit();
  weights /= weights.sum();
  lambda = lambda.cwiseMax(tightest_.shares / kMostLimitExponent);
  lambda /= lambda.sum();
  return found;
}

double BeamAscent::effort() const {
  return static_cast<double>(passes_) * (kPassSeconds + kPassShareOfSweep * band_.sweep_seconds());
}

}  // namespace paretobeam
