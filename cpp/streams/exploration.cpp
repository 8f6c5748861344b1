#include "streams/exploration.hpp"

#include <cmath>
#include <utility>

#include "baselines/block_diagonalisation.hpp"
#include "baselines/nulling_uplink.hpp"
#include "baselines/slnr.hpp"
#include "baselines/wmmse.hpp"

namespace paretobeam {
namespace {

// WMMSE gets this share of the budget.
constexpr double kWmmseBudgetShare = 0.2;

constexpr double kEffortAfterWideTry = 3;

// A climb opens with so many fresh starts. It ends after so many tries in a row for each user that
// gain less than this share.
constexpr Index kOpeningStarts = 6;
constexpr Index kVainTriesPerUser = 3;
constexpr double kLeastClimbingGain = 5e-3;

// The chances of each kind of try.
constexpr double kFreshStart = 0.4;
constexpr double kOneEachIfUneven = 0.45;
constexpr double kLevelled = 0.7;
constexpr double kFreshRidge = 0.45;
constexpr double kChangeOnRidge = 0.15;
constexpr double kEqualOnRidge = 0.6;
constexpr double kGraded = 0.8;
constexpr double kRandomCovariances = 0.2;
constexpr double kSameStreams = 0.4;
constexpr double kEqualNumbers = 0.3;
constexpr double kOneMoreEach = 0.3;
constexpr double kFewTurned = 0.4;
constexpr double kAllTurned = 0.4;
constexpr double kTrade = 0.7;
constexpr double kBacksOff = 0.5;

// In dB.
constexpr double kLeastBackOff = 6;
constexpr double kMostBackOff = 25;

}  // namespace

Exploration::Exploration(BandLocalSearch& local, const SearchOptions& options,
                         std::function<bool()> open)
    : local_(local),
      band_(local.band),
      utility_(local.utility),
      options_(options),
      open_(std::move(open)),
      moves_(band_, utility_),
      evidence_(band_, utility_, local.relative_gap(), search_patience(options)),
      uneven_links_(LevelledLinks::suits(band_)) {}

void Exploration::run(const BandParameters* first) {
  // On a wide band, an ascent without a cap has stopped early to leave time for this start.
  const bool planned = band_.is_wide() && !band_.curves.capped();
  if (utility_.is_sum() && (planned ? open_() : affordable()))
    count(true, [&] { return greedy(); });
  if (first != nullptr && affordable() && !band_.is_wide())
    count(true, [&] { return local_.try_start(*first); });
  if (affordable() && (!evidence_.suffices() || band_.layout.groups.size() > 1))
    count(true, [&] { return aligned(local_.incumbent, moves_.at_most(1)); });
  const bool may_need_fewer = !band_.is_wide() && !is_roomy(band_, utility_, local_.relative_gap());
  for (int streams = 2; streams < band_.streams && may_need_fewer && goes_on(); ++streams)
    count(true, [&] { return aligned(local_.incumbent, moves_.at_most(streams)); });
  climb();
  while (goes_on()) {
    local_.start_over();
    climb();
  }
  local_.return_to_record();
  if (affordable() && !(band_.is_wide() && options_.gives_up)) try_baselines();
  if (open_()) local_.polish();
}

bool Exploration::in_doubt() const {
  if (band_.is_wide()) return false;
  return !evidence_.suffices() || (band_.layout.groups.size() > 1 && !evidence_.most_agree());
}

// On a wide band, a try costs a few times what the first ascent did.
bool Exploration::affordable() const {
  const double budget =
      evidence_.more_climbs_pay() ? climbing_budget(options_) : search_budget(options_);
  return local_.effort() * (band_.is_wide() ? kEffortAfterWideTry : 1) < budget && open_();
}

void Exploration::count(bool fresh, const std::function<double()>& attempt) {
  const double before = local_.record();
  const double reached = attempt();
  evidence_.note(reached, before, local_.record(), fresh);
}

// On a band, each subcarrier keeps the best of every try, so nothing is gained by starting over.
void Exploration::climb() {
  const bool endless = band_.subcarriers > 1;
  for (Index tries = 0, vain = 0; endless || vain < kVainTriesPerUser * band_.users; ++tries) {
    if (!goes_on()) return;
    const bool opening = !endless && tries < kOpeningStarts;
    const bool fresh = opening || evidence_.all_agree() || moves_.chance(kFreshStart);
    const double before = local_.incumbent_value;
    count(fresh, [&] { return fresh ? start_afresh() : change_incumbent(); });
    const bool gained = local_.incumbent_value > before + kLeastClimbingGain * std::abs(before);
    vain = opening || gained ? 0 : vain + 1;
  }
  evidence_.note_climb(local_.incumbent_value);
}

// Where more users need a rate than can be aligned, some of them send far less than the others.
// So do some where cells interfere, whose links to each other are decades apart.
bool Exploration::has_ridges() const {
  const bool crowded_and_fair = !utility_.is_sum() && !has_room(band_, local_.relative_gap());
  return band_.subcarriers == 1 && (crowded_and_fair || band_.layout.groups.size() > 1);
}

void Exploration::include_needy(StreamCounts& counts) const {
  for (Index k = 0; k < band_.users; ++k) {
    const bool needed = utility_.is_sum() ? utility_.minimum()[k] > 0 : utility_.wants(k);
    if (needed && counts.row(k).sum() == 0) counts.row(k).setOnes();
  }
}

StreamCounts Exploration::fresh_streams() {
  StreamCounts counts = local_.streams_on();
  if (!moves_.chance(kSameStreams)) moves_.shuffle(counts);
  return moves_.chance(kEqualNumbers) ? moves_.any_equal_number() : counts;
}

double Exploration::start_afresh() {
  const bool one_each = uneven_links_ && moves_.chance(kOneEachIfUneven);
  if (!one_each) {
    if (has_ridges() && moves_.chance(kFreshRidge)) return start_on_ridge();
    if (moves_.chance(kRandomCovariances)) return local_.try_start(moves_.random_start());
  }
  BandParameters from = local_.incumbent;
  moves_.turn_all(from);
  return aligned(std::move(from), one_each ? moves_.at_most(1) : fresh_streams());
}

// Best replies would switch off the streams that cannot be aligned. Here they may stay on, and
// weak.
double Exploration::start_on_ridge() {
  const bool equal = moves_.chance(kEqualOnRidge);
  StreamCounts counts = equal ? moves_.next_equal_number() : fresh_streams();
  include_needy(counts);
  const Grades grades = moves_.chance(kGraded) ? moves_.random_grades(counts) : Grades(band_);
  BandParameters from = BandParameters::even(band_, utility_);
  moves_.turn_all(from);
  align(counts, grades, from);
  return local_.try_ridge(from, equal ? 0 : back_off());
}

double Exploration::change_incumbent() {
  BandParameters from = local_.incumbent;
  StreamCounts counts = local_.streams_on();
  if (has_ridges() && moves_.chance(kChangeOnRidge)) {
    if (moves_.chance(kOneMoreEach)) {
      counts = moves_.one_more_each(counts);
    } else {
      moves_.change_everywhere(counts);
      include_needy(counts);
    }
    moves_.shake_powers(from.x.front(), counts);
    return local_.try_ridge(from, back_off());
  }
  if (band_.subcarriers == 1 && moves_.chance(kFewTurned)) {
    moves_.turn_a_few(from.x.front(), counts);
    return aligned(std::move(from), counts);
  }
  // Fairness on a band moves one subcarrier at a time, as no merge could tell which change paid.
  if (band_.subcarriers > 1 && !utility_.linear() && moves_.chance(kTrade)) {
    moves_.trade(counts);
  } else {
    moves_.change_everywhere(counts);
  }
  if (moves_.chance(kAllTurned)) moves_.turn_all(from);
  return aligned(std::move(from), counts);
}

double Exploration::greedy() {
  BandParameters from = local_.incumbent;
  load_each_subcarrier(band_, band_.layout, [&](const Subcarrier& subcarrier, Index s) {
    Problem<double> turned(band_.layout);
    from.x[s] = greedy_streams(subcarrier, utility_.weights(), turned);
  });
  return local_.try_start(std::move(from));
}

double Exploration::aligned(BandParameters from, StreamCounts counts) {
  align(counts, Grades(band_), from);
  // A user who was left out of the alignment may come in at once.
  include_needy(counts);
  return local_.try_start(std::move(from), &counts, back_off());
}

// Levelled links lead to the peaks that cancel every link. At other peaks, the weak ones leak.
void Exploration::align(const StreamCounts& counts, const Grades& grades, BandParameters& from) {
  if (uneven_links_ && moves_.chance(kLevelled)) local_.align_levelled(counts, from);
  local_.align(counts, grades, from);
}

// Some peaks are reached only from less power, and others only at full power.
double Exploration::back_off() {
  return moves_.chance(kBacksOff) ? moves_.between(kLeastBackOff, kMostBackOff) : 0;
}

// The best point should not fall below what the user gets from those calls.
void Exploration::try_baselines() {
  local_.offer(block_diagonalisation(band_, utility_).point.beamformers.data());
  if (!utility_.linear()) return;
  std::vector<Received> received;
  local_.offer(slnr_beams(band_).data(), &received);
  Wmmse wmmse(band_, utility_.weights(), std::move(received), options_.wmmse);
  const double most_sweeps = kWmmseBudgetShare * search_budget(options_) / band_.sweep_seconds();
  while (static_cast<double>(wmmse.sweeps) < most_sweeps && wmmse.step()) {
  }
  if (wmmse.iterations == 0) return;
  local_.offer(wmmse.beamformers().data());
  local_.try_start(wmmse.parameters());
}

}  // namespace paretobeam
