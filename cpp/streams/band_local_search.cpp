#include "streams/band_local_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "baselines/wmmse.hpp"
#include "streams/evidence.hpp"

namespace paretobeam {
namespace {

// An ascent stops at this share of the tolerance, of a fixed one, or of a hundredth of the value.
constexpr double kAscentShare = 1e-4;
constexpr double kCoarsestTolerance = 1e-2;
// Beyond this many estimated seconds, or on a wide band this many steps, it stops at the rough
// share of the value, or at that of the tolerance if it is less.
constexpr double kExactAscentEffort = 0.2;
constexpr double kExactWideSteps = 20;
constexpr double kRoughAscentShare = 1e-5;
constexpr double kRoughToleranceShare = 0.1;
// For the sum rate of streams on a wide band, a second start gains more than the first one's last
// digits. So an ascent beyond that effort and these steps stops at a larger share, without a time
// limit or once it has used most of the budget. Under a cap it gains for longer.
constexpr Index kHastySteps = 5;
constexpr double kHastyAscentShare = 1e-3;
constexpr double kHastyCappedShare = 1e-4;
constexpr double kHastyBudgetShare = 0.8;
// A brief ascent ends at this share of the value. Every so many steps it is asked whether it can
// still reach its goal. A value seldom rises by more than these many times what it rose in those
// steps, and what the next step can see.
constexpr double kTrialPrecision = 1e-4;
constexpr Index kTrialWindow = 5;
constexpr Index kMostStepsOfTrial = 30;
constexpr double kWindowsToGo = 5;
constexpr double kShortfallsToGo = 10;
// What a ridge seldom adds to that, as a share: on a roomy array, for any other sum, and for the
// other utilities.
constexpr double kRidgeGainIfRoomy = 0.002;
constexpr double kRidgeGainOfSum = 0.1;
constexpr double kRidgeGainOfFair = 0.15;
// A try follows its ridge to this precision, while so many times a round's gain could pay.
constexpr double kTrialRidgePrecision = 1e-3;
constexpr double kRidgeRoundsToGo = 5;
constexpr Index kRidgeStepsPerRound = 30;
// The best point follows its own to this precision.
constexpr double kRidgePrecision = 1e-5;
// Either takes at most this many estimated seconds.
constexpr double kRidgeEffort = 0.1;
constexpr double kDecibelsPerStage = 12;
// A try begins with a gentler goal than usual, which lets its beams travel further.
constexpr double kSteepnessOfTry = 12;
constexpr double kSteepnessBelowLimits = 7;
// A stream is on if its SINR is above this share of 1, or of the largest.
constexpr double kLeastShareOn = 0.1;
constexpr Index kFrugalSweeps = 6;
constexpr int kMergePasses = 3;

}  // namespace

UplinkRates::UplinkRates(PerThread<Uplink>& uplinks, const Band& band,
                         const std::vector<Covariances>& x, const Multipliers& multipliers)
    : rates(band.users, band.subcarriers) {
  Vector prices(band.subcarriers);
  uplinks.each([&](Uplink& uplink, Index s) {
    const UplinkResponse response = uplink.respond(s, x[s], multipliers, false);
    rates.col(s) = response.rates_at(x[s].mu, band.curves);
    prices[s] = response.usage.dot(multipliers.lambda);
  });
  price = band.curves.capped() ? multipliers.price : prices.sum();
  weighted = multipliers.weights.dot(rates.matrix().rowwise().sum());
}

BandLocalSearch::BandLocalSearch(const Band& shared, const Utility& goal,
                                 const SearchOptions& options, const UpperBounds& bounds,
                                 BandOptimum& best)
    : band(shared),
      utility(goal),
      incumbent(BandParameters::even(band, utility)),
      options_(options),
      bounds_(bounds),
      best_(best),
      ascent_(band, band.layout, factory<LinearUplink>(Route::kRough), band.allowed),
      aligners_(band, band.layout, factory<LinearUplink>(Route::kRough)),
      beams_(band, utility) {
  best.lower = -kInfinity;
  if (band.is_wide() && band.rows > 1 && utility.linear()) ascent_.frugal_sweeps = kFrugalSweeps;
}

double BandLocalSearch::precision() const {
  const double value = ascent_.best_value > 0 ? ascent_.best_value : bounds_.least();
  const double exact =
      kAscentShare * std::min({options_.tolerance, kCoarsestTolerance, value / 100});
  const double effort = ascent_.effort();
  const bool long_run = effort >= kExactAscentEffort;
  if (!long_run && (!band.is_wide() || effort < kExactWideSteps * band.sweep_seconds()))
    return exact;
  const bool pressed = options_.gives_up || effort >= kHastyBudgetShare * search_budget(options_);
  const bool hasty = band.is_wide() && band.rows > 1 && utility.linear() && pressed;
  if (hasty && long_run && ascent_.steps >= kHastySteps)
    return (band.curves.capped() ? kHastyCappedShare : kHastyAscentShare) * value;
  return std::max(exact,
                  std::min(kRoughAscentShare * value, kRoughToleranceShare * options_.tolerance));
}

void BandLocalSearch::offer(const Complex* beamformers, std::vector<Received>* received) {
  BandPoint point = measure(band, beamformers, {.received = received});
  const double value = utility.value(point.rates);
  if (!(value > best_.lower)) return;
  best_.lower = value;
  best_.point = std::move(point);
  if (options_.gap != nullptr) *options_.gap = bounds_.least() - value;
}

void BandLocalSearch::salvage() {
  if (ascending_ && (ascent_.best_value > incumbent_value || incumbent_value == -kInfinity)) {
    offer(ascent_.beamformers(ascent_.best).data());
    incumbent = ascent_.best;
    incumbent_value = ascent_.best_value;
  }
  ascending_ = false;
}

void BandLocalSearch::start_over() {
  return_to_record();
  aside_ = incumbent;
  aside_value_ = std::exchange(incumbent_value, -kInfinity);
  incumbent.multipliers = BandParameters::even(band, utility).multipliers;
}

void BandLocalSearch::return_to_record() {
  if (!(aside_value_ > incumbent_value)) return;
  incumbent = aside_;
  incumbent_value = aside_value_;
}

void BandLocalSearch::ascend(BandParameters from) {
  ascending_ = true;
  ascent_.start(utility, std::move(from));
  ascent_.run([&] { return precision(); });
  salvage();
  if (ascent_.best_value >= incumbent_value) polished_ = incumbent_value;
}

// The ascent never gives a weight to a user who starts without one.
void BandLocalSearch::ascend_from_other_problem(BandParameters from) {
  Vector& weights = from.multipliers.weights;
  weights = (weights.array() > 0).select(weights, incumbent.multipliers.weights);
  ascend(std::move(from));
}

void BandLocalSearch::begin(std::vector<Received> received) {
  ascend(incumbent);
  if (received.empty()) return;
  Wmmse wmmse(band, incumbent.multipliers.weights, std::move(received), options_.wmmse);
  if (wmmse.step()) try_start(wmmse.parameters());
}

// Subcarriers are judged by their weighted rates less the price of their power. But unless the
// utility is linear, a user whose rate changes by d nats has to make up for it on its n other
// streams, which costs w n (exp(-d / n) - 1 + d / n) beyond the weight w. A mean's weight gives way
// too.
void BandLocalSearch::merge(const std::vector<Covariances>& other) {
  const UplinkRates held = uplink_rates();
  const Table changes =
      UplinkRates(ascent_.uplinks, band, other, incumbent.multipliers).rates - held.rates;
  const Eigen::ArrayXd weights = incumbent.multipliers.weights;
  Eigen::ArrayXd gains = (changes.colwise() * weights).colwise().sum();
  Eigen::ArrayXd room = Eigen::ArrayXd::Zero(band.users);
  for (Index s = 0; s < band.subcarriers; ++s) {
    gains[s] -= held.price * (other[s].mu.sum() - incumbent.x[s].mu.sum());
    room += (incumbent.x[s].mu > 0).cast<double>().rowwise().sum();
  }
  const auto free = utility.minimum().array() == 0;
  if (utility.is_mean()) room += free.select(held.rates.rowwise().sum() / 2, 0);
  room = room.max(1.0);
  const Eigen::ArrayXd stakes =
      utility.is_sum() ? Eigen::ArrayXd(free.select(0, weights * room)) : weights * room;
  const auto cost = [&](const Eigen::ArrayXd& d) {
    return (stakes > 0).select(stakes * ((-d / room).expm1() + d / room), 0).sum();
  };

  std::vector<Index> order(band.subcarriers);
  std::iota(order.begin(), order.end(), 0);
  gains = gains.isFinite().select(gains, 0);
  std::ranges::sort(order, {}, [&](Index s) { return std::pair(-gains[s], s); });
  Eigen::ArrayXd signs = Eigen::ArrayXd::Ones(band.subcarriers);  // -1 once it is taken
  Eigen::ArrayXd total = Eigen::ArrayXd::Zero(band.users);
  double gained = 0;
  for (int pass = 0; pass < kMergePasses; ++pass) {
    for (const Index s : order) {
      const double gain =
          signs[s] * gains[s] - cost(total + signs[s] * changes.col(s)) + cost(total);
      if (!(gain > 0)) continue;
      gained += gain;
      total += signs[s] * changes.col(s);
      signs[s] = -signs[s];
    }
  }
  const double least_gain = std::min(precision(), kRoughAscentShare * std::abs(incumbent_value));
  if (!(gained * std::max(incumbent_value, 0.0) > least_gain * held.weighted)) return;
  BandParameters merged = incumbent;
  for (Index s = 0; s < band.subcarriers; ++s) {
    if (signs[s] < 0) merged.x[s] = other[s];
  }
  ascend(std::move(merged));
}

// It ends once it has little hope of reaching `goal`.
void BandLocalSearch::ascend_briefly(BandParameters from, const StreamCounts* held, double goal) {
  ascending_ = true;
  ascent_.start(utility, std::move(from), held);
  double earlier = -kInfinity;
  ascent_.run([&] {
    const double reached = ascent_.best_value;
    if (ascent_.steps % kTrialWindow == 0) {
      const double rise = reached - std::exchange(earlier, reached);
      const double hope = kWindowsToGo * rise + kShortfallsToGo * ascent_.shortfall;
      if (reached + hope < goal || ascent_.steps >= kMostStepsOfTrial) return kInfinity;
    }
    return std::max(precision(), kTrialPrecision * std::abs(reached));
  });
  salvage();
}

// Until a round gains less than the share `precision`, or has little hope of reaching `goal`.
double BandLocalSearch::follow_ridge(double goal, double precision) {
  const double last_effort = beams_.effort() + kRidgeEffort;
  double reached = -kInfinity;
  while (beams_.effort() < last_effort && beams_.round(kRidgeStepsPerRound)) {
    const ComplexVector found = beams_.beamformers();
    const double merit = utility.merit(measure(band, found.data()).rates);
    reached = std::max(reached, merit);
    if (merit > incumbent_value) {
      incumbent = beams_.parameters();
      incumbent_value = merit;
      offer(found.data());
    }
    const double hope = (beams_.error + kRidgeRoundsToGo * beams_.gain) * std::abs(merit);
    if (merit + hope < goal || beams_.gain + beams_.error < precision) break;
  }
  return reached;
}

double BandLocalSearch::try_ridge(const BandParameters& from, double back_off) {
  beams_.start(ascent_.beamformers(from).data(), from.multipliers,
               back_off > 0 ? kSteepnessBelowLimits : kSteepnessOfTry);
  for (auto stage = std::lround(back_off / kDecibelsPerStage); stage > 0; --stage) {
    beams_.set_power_share(std::pow(10, -back_off / 10));
    beams_.round(kRidgeStepsPerRound);
    back_off -= kDecibelsPerStage;
  }
  beams_.set_power_share(1);
  return follow_ridge(incumbent_value, kTrialRidgePrecision);
}

double BandLocalSearch::try_start(BandParameters from, const StreamCounts* held, double back_off) {
  from.multipliers.weights = incumbent.multipliers.weights;
  if (held == nullptr) from.multipliers.lambda = incumbent.multipliers.lambda;
  const double to_beat = incumbent_value;
  if (band.subcarriers > 1) {
    const std::vector<Covariances> before = incumbent.x;
    ascend_briefly(std::move(from), held, to_beat);
    const double reached = ascent_.best_value;
    merge(reached > to_beat ? before : std::vector(ascent_.best.x));
    return reached;
  }
  const double of_sum = roomy() ? kRidgeGainIfRoomy : kRidgeGainOfSum;
  const double near = short_of_incumbent(utility.is_sum() ? of_sum : kRidgeGainOfFair);
  ascend_briefly(std::move(from), held, near);
  const double reached = ascent_.best_value;
  const bool elsewhere = std::abs(reached - to_beat) > kTrialRidgePrecision * std::abs(to_beat);
  return reached > near && elsewhere ? std::max(reached, try_ridge(ascent_.best, back_off))
                                     : reached;
}

bool BandLocalSearch::roomy() const { return is_roomy(band, utility, relative_gap()); }

// The best replies go on from the ridge's end, which gives their exact parameters.
void BandLocalSearch::polish() {
  if (!band.is_wide() && !roomy() && (band.subcarriers == 1 || !utility.linear())) {
    beams_.start(ascent_.beamformers(incumbent).data(), incumbent.multipliers);
    follow_ridge(-kInfinity, kRidgePrecision);
  }
  if (incumbent_value != polished_) ascend(incumbent);
}

void BandLocalSearch::align(const StreamCounts& counts, const Grades& grades,
                            BandParameters& parameters) {
  other_sweeps_ += paretobeam::align(aligners_, band, counts, grades, parameters);
}

void BandLocalSearch::align_levelled(const StreamCounts& counts, BandParameters& parameters) {
  if (!levelled_) levelled_.emplace(band);
  other_sweeps_ += levelled_->align(counts, parameters);
}

StreamCounts BandLocalSearch::streams_on() {
  StreamCounts counts(band.users, band.subcarriers);
  ++other_sweeps_;
  ascent_.uplinks.each([&](Uplink& uplink, Index s) {
    const Covariances& x = incumbent.x[s];
    const Table sinr = uplink.respond(s, x, incumbent.multipliers, false).gain.diagonal() * x.mu;
    counts.col(s) =
        (sinr > kLeastShareOn * std::min(sinr.maxCoeff(), 1.0)).rowwise().count().cast<int>();
  });
  return counts;
}

double BandLocalSearch::effort() const {
  return ascent_.effort() + beams_.effort() + other_sweeps_ * band.sweep_seconds();
}

}  // namespace paretobeam
