#include "streams/band_search.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <utility>

#include "band/trim.hpp"
#include "baselines/slnr.hpp"
#include "proof/margins.hpp"
#include "streams/exploration.hpp"
#include "streams/matrix_bound.hpp"
#include "streams/subcarrier_bounds.hpp"

namespace paretobeam {
namespace {

// Shares of the tolerance that the separable bound's intervals, and the trees, may add. The
// intervals are never coarser than the third share of the value.
constexpr double kIntervalsShare = 0.1;
constexpr double kTreeShare = 0.3;
constexpr double kCoarsestIntervals = 1e-3;
// The separable bound is given up once a subcarrier takes this many even shares of the open gap,
// and more than the tolerance.
constexpr double kMostRoomShares = 8;
// Efforts are in estimated seconds: each subcarrier's first, its growth, and that of a round which
// has to halve the gap.
constexpr double kFirstTreeEffort = 0.02;
constexpr double kMoreTreeEffort = 6;
constexpr double kMostTreeEffort = 10;
// The pricing has settled after this many rounds in a row that leave this share of the gap.
constexpr int kIdleRounds = 2;
constexpr double kGapLeft = 0.95;

}  // namespace

BandSearch::BandSearch(const Band& band, const Utility& utility, const SearchOptions& options,
                       const Deadline& deadline)
    : band_(band),
      utility_(utility),
      options_(options),
      deadline_(deadline),
      caps_(band, utility, bounds_),
      local_(band, utility, options, bounds_, best_),
      tree_seconds_(kFirstTreeEffort) {}

BandOptimum BandSearch::run(const Complex* start) {
  caps_.without_interference(local_.incumbent.multipliers.lambda);
  std::vector<Received> received;
  if (start != nullptr) local_.offer(start, &received);
  if (possible() && !deadline_.run([&] { search(std::move(received)); })) {
    stop_ = deadline_.hurried() ? Stop::kInterrupt : Stop::kTime;
    local_.salvage();
    local_.return_to_record();
  }
  if (best_.lower == -kInfinity && possible()) local_.offer(slnr_beams(band_).data());
  if (best_.lower == -kInfinity) {
    const ComplexVector none = ComplexVector::Zero(band_.subcarriers * band_.beam_size());
    best_.point = measure(band_, none.data());
    best_.lower = utility_.value(best_.point.rates);
  }
  if (band_.curves.capped()) {
    best_.point = trimmed(band_, std::move(best_.point));
    best_.lower = utility_.value(best_.point.rates);
  }
  static_cast<Verdict&>(best_) = bounds_.judge(best_.lower, options_.tolerance, stop_);
  best_.nodes += caps_.computed;
  best_.state = std::move(local_.incumbent);
  return std::move(best_);
}

void BandSearch::search(std::vector<Received> received) {
  local_.begin(std::move(received));
  if (options_.boxes != SearchOptions::Boxes::kAny) return;
  bound_at_incumbent();
  const Caps::Incumbent incumbent{local_.incumbent, best_.lower, options_.tolerance};
  if (open()) caps_.by_group_capacities(incumbent);
  // Even a closed search has no upper bound above the capacity.
  caps_.by_capacity(incumbent);
  if (band_.curves.capped() && band_.rows > 1 && open()) separate();

  const double before = local_.incumbent_value;
  if (utility_.guarantees() && open()) try_without_minima();
  Exploration exploration(local_, options_, [&] { return open(); });
  exploration.run(caps_.dirty_paper ? &*caps_.dirty_paper : nullptr);
  if (band_.streams > 1 && exploration.in_doubt() && open()) try_one_stream_each();
  if (open() && local_.incumbent_value > before + kIntervalsShare * options_.tolerance)
    bound_at_incumbent();
  if (band_.rows == 1 && stop_ == Stop::kProgress) branch(true);
}

BandOptimum BandSearch::search_related(const Band& band, const Utility& utility,
                                       SearchOptions options) {
  options.gap = nullptr;
  BandOptimum found = BandSearch(band, utility, options, deadline_).run(nullptr);
  best_.nodes += found.nodes;
  if (found.stop == Stop::kContradiction) bounds_.refute(found.bound);
  return found;
}

// The related search may have used up the time, and its point still counts.
void BandSearch::adopt(const Complex* beamformers, BandParameters state) {
  {
    const Deadline::Scope unhurried(nullptr);
    local_.offer(beamformers);
  }
  local_.ascend_from_other_problem(std::move(state));
}

// Where its best point keeps the minima, they must not lead to a worse one.
void BandSearch::try_without_minima() {
  const Utility free = utility_.changed(VectorOf<bool>::Constant(band_.users, true), 0);
  if (!(free.weights().maxCoeff() > 0)) return;
  BandOptimum found = search_related(band_, free, options_);
  bounds_.add(found.bound, found.upper);
  adopt(found.point.beamformers.data(), std::move(found.state));
}

// Single streams can be aligned in many ways, and that search spends all its tries on them. It is
// the default one of a user who allows one stream, so allowing more gives no less.
void BandSearch::try_one_stream_each() {
  Layout layout = band_.layout;
  layout.streams.setOnes();
  Draws draws = band_.draws;
  draws.layout = &layout;
  Band single(draws, band_.threads, band_.metrics);
  single.go_to(band_.draw());
  SearchOptions usual = options_;
  usual.gives_up = true;
  BandOptimum found = search_related(single, utility_, usual);
  ComplexMatrix padded = ComplexMatrix::Zero(band_.streams, found.point.beamformers.size());
  padded.row(0) = found.point.beamformers.transpose();
  adopt(padded.data(), std::move(found.state));
}

// Also shows the gap.
bool BandSearch::open() const {
  if (options_.gap != nullptr) *options_.gap = gap();
  return possible() && !(gap() + 2 * kRounding * bounds_.least() <= options_.tolerance);
}

// Every utility grows in proportion to the rates.
double BandSearch::tolerance_in(double weighted) const {
  const double value = best_.lower > 0 ? best_.lower : bounds_.least();
  return weighted * std::min(options_.tolerance / value, 1.0);
}

void BandSearch::bound_at_incumbent() {
  if (band_.layout.limits > 1) caps_.without_interference(local_.incumbent.multipliers.lambda);
  if (open()) band_.rows > 1 ? separate() : branch(false);
}

// The bound is for ideal hardware and Shannon's rates. Otherwise it needs an incumbent of its own,
// which under a cap has the weights of the best capacity. It has no hope if a stream is off.
void BandSearch::separate() {
  const Band& band = caps_.shannon_band();
  const bool capped = band_.curves.capped();
  if (capped && caps_.capacity_weights.size() == 0) return;
  if (&band != &band_ && !local_.incumbent.has_all_streams(band)) return;
  const Layout& ideal = band.ideal(false);
  BandParameters at = local_.incumbent;
  if (band.layout.distorts() || &band != &band_) {
    if (capped) at.multipliers.weights = caps_.capacity_weights / caps_.capacity_weights.sum();
    const Utility aim = capped ? Utility(Utility::Kind::kSum, at.multipliers.weights) : utility_;
    CovarianceAscent ascent(band, ideal, factory<LinearUplink>(Route::kRough), band.allowed);
    ascent.start(aim, at);
    ascent.run([&] { return local_.precision(); });
    at = ascent.best;
  }
  PerThread<Uplink> uplinks(band, ideal, factory<LinearUplink>(Route::kCheapest));
  const UplinkRates uplink(uplinks, band, at.x, at.multipliers);
  if (!(uplink.price > 0 && uplink.price < kInfinity && best_.lower > 0)) return;
  const Multipliers multipliers{at.multipliers.weights / uplink.price, at.multipliers.lambda};
  const double weighted = uplink.weighted / uplink.price;
  const double accuracy = kIntervalsShare *
                          std::min(tolerance_in(weighted), kCoarsestIntervals * weighted) /
                          static_cast<double>(band.subcarriers);
  const double share = std::min(1.0, kMostRoomShares / static_cast<double>(band.subcarriers));
  const double room = std::max(share * weighted * gap() / best_.lower, tolerance_in(weighted));
  std::atomic<bool> useless = false;
  Vector surplus = Vector::Constant(band.subcarriers, kInfinity);
  PerThread<LinearUplink>(band, ideal, factory<LinearUplink>(Route::kCheapest))
      .each([&](LinearUplink& uplink, Index s) {
        if (useless) return;
        surplus[s] = MatrixBound(uplink, s, at.x[s], multipliers).maximum(accuracy, room);
        if (!(surplus[s] < kInfinity)) useless = true;
      });
  caps_.add_weighted(Bound::kCovariances, multipliers.weights, (1 + surplus.sum()) * band.to_bit());
}

// Each round bounds the subcarriers at the incumbent's prices, and merges the better points that it
// finds. Once that gains no more, trees that have not finished may get more effort.
void BandSearch::branch(bool to_the_end) {
  const auto subcarriers = static_cast<double>(band_.subcarriers);
  for (int idle = 0; open();) {
    const UplinkRates uplink = local_.uplink_rates();
    if (!(uplink.price > 0 && uplink.weighted > 0)) return;
    const double tolerance = kTreeShare * tolerance_in(uplink.weighted) / subcarriers;
    if (to_the_end && stop_ == Stop::kProgress) tree_seconds_ *= kMoreTreeEffort;
    const SubcarrierBounds found =
        bound_subcarriers(band_, local_.incumbent,
                          {uplink.price, tolerance, tree_seconds_, options_.bytes / band_.threads});
    const double before = gap();
    const double incumbent = local_.incumbent_value;
    best_.nodes += found.nodes;
    if (found.contradicted) bounds_.refute(Bound::kSubcarriers);
    caps_.add_weighted(
        Bound::kSubcarriers, local_.incumbent.multipliers.weights,
        (uplink.price + found.upper.sum()) * band_.to_bit() * (1 + margin::kArithmetic));
    if (open()) local_.merge(found.x);

    stop_ = found.unfinished > 0 ? Stop::kProgress : Stop::kNoSearch;
    if (found.out_of_memory) {
      stop_ = Stop::kMemory;
      return;
    }
    if (found.unfinished > 0) {
      const bool slow = tree_seconds_ * static_cast<double>(found.unfinished) >
                            kMostTreeEffort / kMoreTreeEffort &&
                        !(gap() < before / 2);
      if (!to_the_end || (slow && options_.gives_up)) return;
      continue;
    }
    idle = gap() < kGapLeft * before ? 0 : idle + 1;
    if (idle == kIdleRounds || local_.incumbent_value == incumbent) return;
  }
}

}  // namespace paretobeam
