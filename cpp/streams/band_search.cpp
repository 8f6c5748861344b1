#include "streams/band_search.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "implicit/bracket.hpp"
#include "optimum/margins.hpp"
#include "streams/band_baselines.hpp"
#include "streams/band_caps.hpp"
#include "streams/band_wmmse.hpp"
#include "streams/matrix_bound.hpp"
#include "streams/nulling_uplink.hpp"

namespace paretobeam {
namespace {

// Shares of the tolerance, or of the value if that is less: where the ascent stops, and what the
// separable bound's intervals may add.
constexpr double kClimbShare = 1e-4;
constexpr double kIntervalsShare = 0.1;
constexpr double kCoarsestTolerance = 1e-2;
// In bit. A capacity is more exact than that of dirty_paper, which `upper` should not exceed.
constexpr double kExactCapacity = 1e-7;
// Efforts are in estimated seconds. Beyond the first, a capacity and the ascent are near enough at
// these shares of the open gap and of the value. Beyond the second, no other start is tried unless
// there is a time limit.
constexpr double kExactEffort = 0.2;
constexpr double kCapacityShare = 0.01;
constexpr double kRoughClimbShare = 1e-5;
constexpr double kStartsEffort = 0.5;
// Another start that has not beaten the best point after this many steps is given up.
constexpr Index kTrialSteps = 25;
constexpr int kVainShakes = 6;
// The trees may leave this share of the tolerance. Their first rounds come before other starts.
const double kTreeShare = getenv("TS") ? atof(getenv("TS")) : 0.4;
constexpr int kFirstTreeRounds = 6;
// Each subcarrier's first effort, its growth, and the effort of a round that has to halve the gap.
const double kFirstTreeEffort = getenv("TE") ? atof(getenv("TE")) : 0.02;
constexpr double kMoreTreeEffort = 6;
constexpr double kMostTreeEffort = 10;

double sweep_seconds(const Band& band) {
  const auto size = static_cast<double>(band.users * band.rows * band.rows);
  return static_cast<double>(band.subcarriers) * (band.layout.seconds() / 4 + 5e-6 + 1e-7 * size);
}

// Whether a limit's diagonal concerns each of the first group's antennas. Otherwise antennas that
// are joined may leave a direction free.
bool covers_its_antennas(const Layout& layout) {
  const Group& group = layout.groups[0];
  VectorOf<bool> covered = VectorOf<bool>::Constant(group.size(), false);
  for (const Run& run : group.runs) covered.segment(run.antenna, run.count).setConstant(true);
  return covered.all();
}

}  // namespace

// NOLINTNEXTLINE(bugprone-random-generator-seed): every run has to make the same choices
BandSearch::BandSearch(const Band& band, const Goal& goal, const SearchOptions& options)
    : band_(band),
      goal_(goal),
      options_(options),
      deadline_(options.seconds, options.hurry),
      climb_(band, band.layout, making<LinearUplink>(Route::kRough), band.allowed),
      most_(Vector::Constant(band.users, kInfinity)),
      summit_(BandState::even(band, goal)),
tree_seconds_(kFirstTreeEffort) {}

BandOptimum BandSearch::run(const Complex* start) {
  best_.state = summit_;
  cap(cap_without_interference(band_, goal_, summit_.tariff.lambda, most_));
  std::vector<Heard> heard;
  if (start != nullptr) offer(start, summit_, &heard);
  Stop stop = Stop::kNoSearch;
  if (upper_ > -kInfinity && !deadline_.run([&] { search(std::move(heard)); })) {
    stop = deadline_.hurried() ? Stop::kInterrupt : Stop::kTime;
    if (climbing_) offer_climb();
  }
  if (stop == Stop::kNoSearch && stop_ != Stop::kClosed) stop = stop_;
  if (lower_ == -kInfinity && upper_ > -kInfinity) offer(slnr_beams(band_).data(), summit_);
  if (lower_ == -kInfinity) {
    const ComplexVector none = ComplexVector::Zero(band_.subcarriers * band_.beam_size());
    best_.point = measure(band_, none.data());
    lower_ = goal_.value(best_.point.rates);
  }
  // A bound that the best point beats by more than rounding is withdrawn.
  if (lower_ > upper_ * kCrossed) upper_ = goal_.utility(most_);
  best_.lower = lower_;
  best_.upper = std::max(upper_, lower_) * (1 + kRounding);
  if (upper_ == -kInfinity) best_.status = Status::kInfeasible;
  if (open()) {
    const bool at_rounding = best_.upper <= lower_ * (1 + 100 * margin::kMatrixValue);
    best_.stop = stop == Stop::kNoSearch && at_rounding ? Stop::kRounding : stop;
    best_.status = best_.stop == Stop::kNoSearch ? Status::kOpen : Status::kInaccurate;
    if (stop == Stop::kTime || stop == Stop::kInterrupt) best_.status = Status::kTimeLimit;
  }
  return std::move(best_);
}

void BandSearch::search(std::vector<Heard> heard) {
  ascend(summit_);
  if (!heard.empty() && lower_ > 0) {
    const Vector weights = summit_.tariff.weights;
    try_start(BandWmmse(band_, weights, std::move(heard), options_.wmmse).parameters());
  }
  if (options_.boxes != SearchOptions::Boxes::kAny) return;
  const auto bound_at_summit = [&] {
    if (band_.layout.limits > 1)
      cap(cap_without_interference(band_, goal_, summit_.tariff.lambda, most_));
    if (open() && band_.rows > 1) separate();
  };
  bound_at_summit();
  if (band_.rows == 1) branch(kFirstTreeRounds);
  // Even a closed search has no upper bound above the capacity.
  if (band_.layout.groups.size() > 1 && open()) by_capacity(false);
  by_capacity(true);

  const double before = summit_value_;
  const auto may_try = [&] { return open() && (!options_.gives_up || effort() < kStartsEffort); };
  if (may_try() && coded_) try_start(*coded_);
  if (may_try() && goal_.is_sum()) start_greedily();
  for (double reached = -kInfinity;
       may_try() && summit_value_ > reached + options_.tolerance / 10;) {
    reached = summit_value_;
    for (Index k = 0; k < band_.users && band_.users > 1 && may_try(); ++k) {
      if (summit_.tariff.weights[k] > 0) try_start(summit_, k);
    }
  }
  for (int vain = 0; vain < kVainShakes && may_try(); ++vain) {
    const double reached = summit_value_;
    shake();
    if (summit_value_ > reached + options_.tolerance / 10) vain = 0;
  }
  if (may_try() && goal_.linear()) consult_wmmse();
  if (open() && summit_value_ > before + precision()) bound_at_summit();
  if (band_.rows == 1) branch(std::numeric_limits<int>::max());
}

double BandSearch::effort() const {
  return static_cast<double>(climb_.sweeps) * sweep_seconds(band_);
}

double BandSearch::precision() const {
  const double value = climb_.best_value > 0 ? climb_.best_value : upper_;
  const double exact =
      kClimbShare * std::min({options_.tolerance, kCoarsestTolerance, value / 100});
  if (effort() < kExactEffort) return exact;
  return std::max(exact, std::min(kRoughClimbShare * value, options_.tolerance / 10));
}

bool BandSearch::offer(const Complex* beamformers, const BandState& state,
                       std::vector<Heard>* heard) {
  BandPoint point = measure(band_, beamformers, {.heard = heard});
  const double value = goal_.value(point.rates);
  if (!(value > lower_)) return false;
  lower_ = value;
  best_.point = std::move(point);
  best_.state = state;
  cap(upper_);
  return true;
}

void BandSearch::offer_climb() {
  if (climb_.best_value > summit_value_ || summit_value_ == -kInfinity) {
    summit_ = climb_.best;
    summit_value_ = climb_.best_value;
    offer(climb_.beamformers(summit_).data(), summit_);
  }
  climbing_ = false;
}

void BandSearch::ascend(BandState from, Index barred) {
  climbing_ = true;
  climb_.start(goal_, std::move(from), barred);
  climb_.run([&] { return precision(); });
  offer_climb();
}

// Each subcarrier's weighted rate less its power, at the summit's prices.
Eigen::ArrayXd BandSearch::surpluses(const BandState& state) {
  Eigen::ArrayXd found(band_.subcarriers);
  Vector prices(band_.subcarriers);
  climb_.crew.each([&](Uplink& uplink, Index s) {
    const Echo echo = uplink.respond(s, state.x[s], summit_.tariff, false);
    found[s] = summit_.tariff.weights.dot(echo.rates);
    prices[s] = echo.usage.dot(summit_.tariff.lambda);
  });
  if (&state == &summit_) summit_price_ = prices.sum();
  for (Index s = 0; s < band_.subcarriers; ++s) found[s] -= summit_price_ * state.x[s].mu.sum();
  return found;
}

// A short ascent from there. Each subcarrier then keeps the better of that and the summit.
void BandSearch::try_start(BandState from, Index barred) {
  from.tariff = summit_.tariff;
  climbing_ = true;
  climb_.start(goal_, std::move(from), barred);
  climb_.run([&] { return climb_.steps >= kTrialSteps ? kInfinity : 100 * precision(); });
  BandState found = climb_.best;
  if (band_.subcarriers > 1 && !(climb_.best_value > summit_value_ && !goal_.linear())) {
    const Eigen::ArrayXd held = surpluses(summit_);
    const Eigen::ArrayXd gains = surpluses(found) - held;
    if (!(gains.max(0.0).sum() * band_.to_bit() * goal_.weights.sum() > precision()))
      return offer_climb();
    for (Index s = 0; s < band_.subcarriers; ++s) {
      if (!(gains[s] > 0)) found.x[s] = summit_.x[s];
    }
    found.tariff = summit_.tariff;
  } else if (!(climb_.best_value + 10 * climb_.shortfall > summit_value_ + precision())) {
    return offer_climb();
  }
  offer_climb();
  ascend(std::move(found));
}

void BandSearch::start_greedily() {
  BandState greedy = summit_;
  for_each_carrier(band_, band_.layout, [&](const Carrier& carrier, Index s) {
    Problem<double> turned(band_.layout);
    greedy.x[s] = greedy_streams(carrier, goal_.weights, turned);
  });
  try_start(std::move(greedy));
}

// From covariances that a fixed sequence of pseudo-random numbers picks.
void BandSearch::shake() {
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
void BandSearch::consult_wmmse() {
  std::vector<Heard> heard;
  offer(slnr_beams(band_).data(), summit_, &heard);
  BandWmmse wmmse(band_, goal_.weights, std::move(heard), options_.wmmse);
  const double most_steps = options_.gives_up ? kStartsEffort / sweep_seconds(band_) : kInfinity;
  while (static_cast<double>(wmmse.sweeps) < most_steps && wmmse.step()) {
  }
  const BandState reached = wmmse.parameters();
  offer(wmmse.beamformers().data(), reached);
  try_start(reached);
}

void BandSearch::cap(double value) {
  if (value < upper_) upper_ = value;
  if (options_.gap != nullptr) *options_.gap = upper_ - lower_;
}

void BandSearch::cap_weighted(const Vector& weights, double rate) {
  ++best_.nodes;
  if (rate < kInfinity) cap(goal_.within(most_, weights, rate));
}

// Distortion only lowers the rates, so the bound is for ideal hardware, at a summit of its own.
void BandSearch::separate() {
  const Layout& ideal = band_.ideal(false);
  BandState at = summit_;
  if (band_.layout.distorts()) {
    Climb climb(band_, ideal, making<LinearUplink>(Route::kRough), band_.allowed);
    climb.start(goal_, at);
    climb.run([&] { return precision(); });
    at = climb.best;
  }
  Crew<LinearUplink> crew(band_, ideal, making<LinearUplink>(Route::kCheapest));
  Table parts(2, band_.subcarriers);
  crew.each([&](LinearUplink& uplink, Index s) {
    const Echo echo = uplink.respond(s, at.x[s], at.tariff, false);
    parts.col(s) << echo.usage.dot(at.tariff.lambda), at.tariff.weights.dot(echo.rates);
  });
  const double price = parts.row(0).sum();
  if (!(price > 0 && price < kInfinity && lower_ > 0)) return;
  const Tariff tariff{at.tariff.weights / price, at.tariff.lambda};
  const double per_value = parts.row(1).sum() / price / lower_;
  const double accuracy = kIntervalsShare * per_value *
                          std::min({options_.tolerance, kCoarsestTolerance, lower_ / 100});
  std::atomic<bool> useless = false;
  Vector surplus = Vector::Constant(band_.subcarriers, kInfinity);
  crew.each([&](LinearUplink& uplink, Index s) {
    if (useless) return;
    surplus[s] = MatrixBound(uplink, s, at.x[s], tariff)
                     .maximum(accuracy / static_cast<double>(band_.subcarriers),
                              per_value * (upper_ - lower_));
    if (!(surplus[s] < kInfinity)) useless = true;
  });
  cap_weighted(tariff.weights, (1 + surplus.sum()) * band_.to_bit());
}

// Each round bounds the subcarriers at the summit's prices, and takes over the better points that it
// finds. Trees that have not finished get more effort once that gains no more.
void BandSearch::branch(int rounds) {
  for (; rounds > 0 && open() && !(branched_at_ == summit_value_ && stop_ != Stop::kClosed); --rounds) {
    const double weighted = surpluses(summit_).sum() + summit_price_;
    if (!(summit_price_ > 0 && weighted > 0)) return;
    const double value = summit_value_ > 0 ? summit_value_ : upper_;
    const double per_value = weighted / value / static_cast<double>(band_.subcarriers);
    const double tolerance = kTreeShare * per_value * std::min(options_.tolerance, value);
    const TreeFindings found = search_subcarriers(band_, summit_, {summit_price_, tolerance, tree_seconds_, options_.bytes / band_.threads});
    best_.nodes += found.nodes;
    const double gap = upper_ - lower_;
    cap_weighted(summit_.tariff.weights, (summit_price_ + found.upper.sum()) * band_.to_bit() * (1 + margin::kArithmetic));
    branched_at_ = summit_value_;
    stop_ = Stop::kClosed;
    if (getenv("TRACE")) printf("round lower %.5f upper %.5f here %.5f gain %.5f (%ld) nodes %ld unfinished %ld sweeps %ld\n", lower_, upper_, (summit_price_ + found.upper.sum() - weighted) / weighted * value, found.gain.sum() / weighted * value, (found.gain > tolerance).count(), found.nodes, found.unfinished, climb_.sweeps);
    if (open()) adopt(found, tolerance);
    if (summit_value_ > branched_at_ + kTreeShare * std::min(options_.tolerance, upper_ - lower_)) continue;
    branched_at_ = summit_value_;
    tree_seconds_ *= kMoreTreeEffort;
    const bool slow = tree_seconds_ * static_cast<double>(found.unfinished) > kMostTreeEffort && upper_ - lower_ > gap / 2;
    if (found.unfinished == 0) stop_ = Stop::kNoSearch;
    if (found.unfinished > 0 && options_.gives_up && slow) stop_ = Stop::kProgress;
    if (found.out_of_memory) stop_ = Stop::kMemory;
  }
}

// If all subcarriers change at once, the prices may move too far. Then only those that gain the
// most do.
void BandSearch::adopt(const TreeFindings& found, double tolerance) {
  Eigen::ArrayXd gains = found.gain;
  std::ranges::sort(gains, std::greater());
  const double before = summit_value_;
  for (Index count = (gains > tolerance / 10).count(); count > 0 && !(summit_value_ > before); count /= 3) {
    BandState mixed = summit_;
    for (Index s = 0; s < band_.subcarriers; ++s) {
      if (found.gain[s] >= gains[count - 1]) mixed.x[s].mu = found.mu.col(s);
    }
    ascend(std::move(mixed));
  }
}

// The summit's weights suit the bound if dirty-paper coding has little to add. Otherwise more even
// ones do, so those are tried too.
void BandSearch::by_capacity(bool joint) {
  if (upper_ == -kInfinity || (joint && !band_.layout.limits_are_common())) return;
  const Layout& layout = band_.ideal(joint);
  if (joint && band_.layout.groups.size() > 1 && !covers_its_antennas(layout)) return;
  BandCapacity capacity(band_, layout);
  std::vector<Vector> tries{summit_.tariff.weights};
  if (!goal_.linear()) {
    const Vector plain = BandState::even(band_, goal_).tariff.weights;
    tries.emplace_back(tries[0].cwiseProduct(plain).cwiseSqrt());
    tries.push_back(plain);
  }
  BandState from = summit_;
  for (const Vector& weights : tries) {
    const Index began = capacity.climb.sweeps;
    const auto gap = [&] {
      const double least = goal_.within(most_, weights, capacity.lower());
      if (least >= upper_) return kInfinity;
      const double exact = kExactCapacity * weights.maxCoeff() * std::min(1.0, upper_);
      const bool long_run =
          static_cast<double>(capacity.climb.sweeps - began) * sweep_seconds(band_) > kExactEffort;
      if (!long_run && goal_.linear()) return exact;
      const double wanted = std::max(kCapacityShare * (least - std::max(lower_, 0.0)),
                                     kIntervalsShare * options_.tolerance);
      return std::max(exact, std::min(wanted / upper_, 1e-3) * capacity.lower());
    };
    try {
      capacity.narrow(weights, from, gap);
    } catch (const OutOfTime&) {
      cap_weighted(weights, capacity.upper);
      throw;
    }
    cap_weighted(weights, capacity.upper);
    from = capacity.climb.now;
    if (!coded_) coded_ = from;
    if (!open()) break;
  }
}

}  // namespace paretobeam
