#include "streams/band_local_search.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "streams/band_baselines.hpp"
#include "streams/band_wmmse.hpp"
#include "streams/nulling_uplink.hpp"

namespace paretobeam {
namespace {

// An ascent stops at this share of the tolerance, of a fixed one, or of a hundredth of the value.
constexpr double kClimbShare = 1e-4;
constexpr double kCoarsestTolerance = 1e-2;
// Efforts are in estimated seconds. Beyond the first, this share of the value is near enough.
// Beyond the second, no other start is tried unless there is a time limit.
constexpr double kExactClimbEffort = 0.2;
constexpr double kRoughClimbShare = 1e-5;
constexpr double kStartsEffort = 0.5;
// Another start is judged after this many steps, or at this many times the precision.
constexpr Index kTrialSteps = 25;
constexpr double kTrialPrecision = 100;
// A value seldom rises by more than this many times what the next step can see.
constexpr double kShortfallsToGo = 10;
// A gain of this share of the tolerance is worth more tries.
constexpr double kWorthwhile = 0.1;
constexpr int kVainShakes = 6;
constexpr int kMergePasses = 3;

}  // namespace

double sweep_seconds(const Band& band) {
  const auto size = static_cast<double>(band.users * band.rows * band.rows);
  return static_cast<double>(band.subcarriers) * (band.layout.seconds() / 4 + 5e-6 + 1e-7 * size);
}

Survey::Survey(Crew<Uplink>& crew, const Band& band, const std::vector<Covariances>& x,
               const Tariff& tariff)
    : rates(band.users, band.subcarriers) {
  Vector prices(band.subcarriers);
  crew.each([&](Uplink& uplink, Index s) {
    const Echo echo = uplink.respond(s, x[s], tariff, false);
    rates.col(s) = echo.rates;
    prices[s] = echo.usage.dot(tariff.lambda);
  });
  price = prices.sum();
  weighted = tariff.weights.dot(rates.matrix().rowwise().sum());
}

// NOLINTNEXTLINE(bugprone-random-generator-seed): every run has to make the same choices
BandLocalSearch::BandLocalSearch(const Band& band, const Goal& goal, const SearchOptions& options,
                                 BandOptimum& best)
    : summit(BandState::even(band, goal)),
      band_(band),
      goal_(goal),
      options_(options),
      best_(best),
      climb_(band, band.layout, making<LinearUplink>(Route::kRough), band.allowed) {
  best.lower = -kInfinity;
  best.state = summit;
}

double BandLocalSearch::precision() const {
  const double value = climb_.best_value > 0 ? climb_.best_value : best_.upper;
  const double exact =
      kClimbShare * std::min({options_.tolerance, kCoarsestTolerance, value / 100});
  if (effort() < kExactClimbEffort) return exact;
  return std::max(exact, std::min(kRoughClimbShare * value, kWorthwhile * options_.tolerance));
}

void BandLocalSearch::offer(const Complex* beamformers, const BandState& state,
                            std::vector<Heard>* heard) {
  BandPoint point = measure(band_, beamformers, {.heard = heard});
  const double value = goal_.value(point.rates);
  if (!(value > best_.lower)) return;
  best_.lower = value;
  best_.point = std::move(point);
  best_.state = state;
  if (options_.gap != nullptr) *options_.gap = best_.upper - value;
}

std::vector<Heard> BandLocalSearch::offer(const Complex* beamformers) {
  std::vector<Heard> heard;
  offer(beamformers, summit, &heard);
  return heard;
}

void BandLocalSearch::salvage() {
  if (climbing_ && (climb_.best_value > summit_value || summit_value == -kInfinity)) {
    offer(climb_.beamformers(climb_.best).data(), climb_.best);
    summit = climb_.best;
    summit_value = climb_.best_value;
  }
  climbing_ = false;
}

void BandLocalSearch::ascend(BandState from) {
  climbing_ = true;
  climb_.start(goal_, std::move(from));
  climb_.run([&] { return precision(); });
  salvage();
}

void BandLocalSearch::begin(std::vector<Heard> heard) {
  ascend(summit);
  if (heard.empty()) return;
  BandWmmse wmmse(band_, summit.tariff.weights, std::move(heard), options_.wmmse);
  if (!wmmse.converged()) try_start(wmmse.parameters());
}

// Subcarriers are judged by their weighted rates less the price of their power. But unless the goal
// is linear, a user whose rate changes by d nats has to make up for it on its n other streams,
// which costs w n (exp(-d / n) - 1 + d / n) beyond the weight w. A mean's weight gives way too.
void BandLocalSearch::merge(const std::vector<Covariances>& other) {
  const Survey held = survey();
  const Table changes = Survey(climb_.crew, band_, other, summit.tariff).rates - held.rates;
  const Eigen::ArrayXd weights = summit.tariff.weights;
  Eigen::ArrayXd gains = (changes.colwise() * weights).colwise().sum();
  Eigen::ArrayXd room = Eigen::ArrayXd::Zero(band_.users);
  for (Index s = 0; s < band_.subcarriers; ++s) {
    gains[s] -= held.price * (other[s].mu.sum() - summit.x[s].mu.sum());
    room += (summit.x[s].mu > 0).cast<double>().rowwise().sum();
  }
  const auto free = goal_.minimum.array() == 0;
  if (goal_.kind() != Goal::Kind::kSum) room += free.select(held.rates.rowwise().sum() / 2, 0);
  room = room.max(1.0);
  const Eigen::ArrayXd stakes =
      goal_.is_sum() ? Eigen::ArrayXd(free.select(0, weights * room)) : weights * room;
  const auto cost = [&](const Eigen::ArrayXd& d) {
    return (stakes > 0).select(stakes * ((-d / room).expm1() + d / room), 0).sum();
  };

  std::vector<Index> order(band_.subcarriers);
  std::iota(order.begin(), order.end(), 0);
  gains = gains.isFinite().select(gains, 0);
  std::ranges::sort(order, {}, [&](Index s) { return std::pair(-gains[s], s); });
  Eigen::ArrayXd signs = Eigen::ArrayXd::Ones(band_.subcarriers);  // -1 once it is taken
  Eigen::ArrayXd total = Eigen::ArrayXd::Zero(band_.users);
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
  if (!(gained * std::max(summit_value, 0.0) > precision() * held.weighted)) return;
  BandState merged = summit;
  for (Index s = 0; s < band_.subcarriers; ++s) {
    if (signs[s] < 0) merged.x[s] = other[s];
  }
  ascend(std::move(merged));
}

// A short ascent, which goes on if it may beat the summit. Each subcarrier then keeps the better.
void BandLocalSearch::try_start(BandState from, Index barred) {
  from.tariff = summit.tariff;
  const std::vector<Covariances> before = summit.x;
  const double to_beat = summit_value + precision();
  climbing_ = true;
  climb_.start(goal_, std::move(from), barred);
  climb_.run(
      [&] { return climb_.steps >= kTrialSteps ? kInfinity : kTrialPrecision * precision(); });
  const BandState found = climb_.best;
  const bool ahead = climb_.best_value > to_beat;
  const bool hopeful = climb_.best_value + kShortfallsToGo * climb_.shortfall > to_beat;
  salvage();
  const double reached = summit_value;
  if (band_.subcarriers > 1) merge(ahead ? before : found.x);
  if (hopeful && summit_value == reached) ascend(found);
}

void BandLocalSearch::explore(const BandState* first, const std::function<bool()>& open) {
  const auto may_try = [&] { return open() && (!options_.gives_up || effort() < kStartsEffort); };
  const auto gains = [&](const auto& action) {
    const double before = summit_value;
    action();
    return summit_value > before + kWorthwhile * options_.tolerance;
  };
  const auto switch_users = [&] {
    for (Index k = 0; k < band_.users && band_.users > 1 && may_try(); ++k) {
      if (summit.tariff.weights[k] > 0) try_start(summit, k);
    }
  };
  if (may_try() && first != nullptr) try_start(*first);
  if (may_try() && goal_.is_sum()) start_greedily();
  while (gains(switch_users)) {
  }
  for (int vain = 0; vain < kVainShakes && may_try(); ++vain) {
    if (gains([&] { shake(); })) vain = 0;
  }
  if (may_try()) offer(block_diagonalisation(band_, goal_, false).point.beamformers.data());
  if (may_try() && goal_.linear()) consult_wmmse();
}

void BandLocalSearch::start_greedily() {
  BandState greedy = summit;
  for_each_carrier(band_, band_.layout, [&](const Carrier& carrier, Index s) {
    Problem<double> turned(band_.layout);
    greedy.x[s] = greedy_streams(carrier, goal_.weights, turned);
  });
  try_start(std::move(greedy));
}

// From covariances that a fixed sequence of pseudo-random numbers picks.
void BandLocalSearch::shake() {
  const auto centred = [&] {
    return static_cast<double>(choices_()) / std::minstd_rand::modulus - 0.5;
  };
  BandState shaken = BandState::even(band_, goal_);
  for (Covariances& x : shaken.x) {
    const Table entries = Table::NullaryExpr(band_.users, band_.rows * band_.rows, centred);
    const Spectrum random(outer_square(Stack::hermitian(entries, band_.rows)));
    const Table shares = random.values.square() * band_.allowed * x.mu;
    x = {random.vectors, shares * (x.mu.sum() / shares.sum())};
  }
  try_start(std::move(shaken));
}

// The same run as the baseline's, for as long as the effort allows.
void BandLocalSearch::consult_wmmse() {
  BandWmmse wmmse(band_, goal_.weights, offer(slnr_beams(band_).data()), options_.wmmse);
  if (wmmse.converged()) return;
  const double most_sweeps = options_.gives_up ? kStartsEffort / sweep_seconds(band_) : kInfinity;
  while (static_cast<double>(wmmse.sweeps) < most_sweeps && wmmse.step()) {
  }
  const BandState reached = wmmse.parameters();
  offer(wmmse.beamformers().data(), reached);
  try_start(reached);
}

}  // namespace paretobeam
