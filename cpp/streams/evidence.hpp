// When a search for a better point has seen enough.
#pragma once

#include <algorithm>
#include <cmath>

#include "band/band.hpp"
#include "optimum/search_options.hpp"

namespace paretobeam {

// The estimated seconds that it may spend. A time limit raises them to a share of itself, which
// leaves time for the bounds.
inline constexpr double kDefaultBudget = 0.5;
inline double search_budget(const SearchOptions& options) {
  constexpr double kBudgetPerSecond = 0.5;
  return std::max(kDefaultBudget, options.gives_up ? 0 : kBudgetPerSecond * options.seconds);
}
// Without a time limit it may spend more, where the evidence says that more climbs pay.
inline double climbing_budget(const SearchOptions& options) {
  constexpr double kDefaultClimbingBudget = 1.5;
  return options.gives_up ? kDefaultClimbingBudget : search_budget(options);
}
// With a larger budget, it asks for more evidence.
inline double search_patience(const SearchOptions& options) {
  constexpr double kMostPatience = 100;
  return std::min(search_budget(options) / kDefaultBudget, kMostPatience);
}

// With an antenna for every row of the channel that a beam meets, and a point near its bound,
// streams need not be aligned to stay out of each other's way. `gap` is a share of that bound.
inline constexpr double kWideGap = 0.25;
inline bool has_room(const Band& band, double gap) {
  const auto spare = [&](const Group& group) {
    return group.size() >= group.listeners * band.bundle;
  };
  return gap < kWideGap && std::ranges::all_of(band.layout.groups, spare);
}
// A sum of their rates then has few local optima.
inline bool is_roomy(const Band& band, const Utility& utility, double gap) {
  return utility.is_sum() && has_room(band, gap);
}

// It has seen enough if most of the fresh starts end at the best point, or if many tries in a row
// have gained nothing. More streams allow more sets of them, and so need more tries. So does a
// wider gap, as more may be left to gain. So do cells that interfere, as they can be aligned in
// many ways. On a wide band, one try is an average over many subcarriers, so one that gains little
// is enough.
class Evidence {
 public:
  // `gap` is a share of the upper bound. With a `patience` of 2 it needs twice as much.
  Evidence(const Band& band, const Utility& utility, double gap, double patience)
      : agreeing_needed_(patience * agreeing_starts_for(band, utility, gap)),
        same_(band.is_wide() ? kSameOnWideBand / patience : kSameValue),
        vain_tries_needed_(patience * vain_tries_for(band, gap)) {}

  // A try reached a value, and the best value went from `before` to `after`. A fresh start owes
  // nothing to the best point.
  void note(double reached, double before, double after, bool fresh) {
    const double close = same_ * std::abs(before);
    if (after > before + close || before == -kInfinity) {
      disagreeing_ += agreeing_ + 1;
      agreeing_ = vain_tries_ = 0;
      return;
    }
    ++vain_tries_;
    if (fresh) ++(reached > before - close ? agreeing_ : disagreeing_);
  }

  // A climb from a new start has ended at `peak`.
  void note_climb(double peak) {
    const double close = kSamePeak * std::abs(peak);
    if (peaks_ > 0 && std::abs(peak - highest_peak_) > close) climbs_differ_ = true;
    if (peak > highest_peak_ + close) peaks_ = 0;
    if (peak >= highest_peak_ - close) ++peaks_;
    highest_peak_ = std::max(highest_peak_, peak);
  }

  // Whether the problem is small enough for climbs to end, and too few of them have agreed.
  bool more_climbs_pay() const {
    return peaks_ > 0 && peaks_ < (climbs_differ_ ? kAgreeingClimbs : kAgreeingClimbsIfAll);
  }
  bool all_agree() const { return disagreeing_ == 0; }
  bool most_agree() const {
    return agreeing_ >= agreeing_needed_ + kAgreeingPerOther * disagreeing_;
  }
  bool suffices() const { return most_agree() || vain_tries_ >= vain_tries_needed_; }

 private:
  // Values within this share of each other count as the same.
  static constexpr double kSameValue = 1e-3;
  static constexpr double kSameOnWideBand = 1e-2;
  static constexpr double kSamePeak = 3e-3;
  static constexpr int kAgreeingClimbs = 10;
  static constexpr int kAgreeingClimbsIfAll = 3;
  static constexpr double kAgreeingStarts = 6;
  static constexpr double kAgreeingIfCellsAlign = 18;
  static constexpr double kAgreeingIfRoomy = 3;
  static constexpr double kAgreeingPerOther = 3;
  static constexpr double kVainTriesPerSubcarrier = 10;
  static constexpr double kVainTriesPerStream = 50;  // from a wide gap on
  static constexpr double kVainTriesOnWideBand = 1;

  static double agreeing_starts_for(const Band& band, const Utility& utility, double gap) {
    if (is_roomy(band, utility, gap)) return kAgreeingIfRoomy;
    const bool cells_align = band.layout.groups.size() > 1 && band.subcarriers == 1;
    return cells_align ? kAgreeingIfCellsAlign : kAgreeingStarts;
  }

  static double vain_tries_for(const Band& band, double gap) {
    if (band.is_wide()) return kVainTriesOnWideBand;
    const bool narrow = gap < kWideGap && band.layout.groups.size() == 1;
    const double doubt = narrow ? std::pow(gap / kWideGap, 4) : 1;
    return kVainTriesPerSubcarrier * static_cast<double>(band.subcarriers) +
           doubt * kVainTriesPerStream * band.allowed.sum();
  }

  double agreeing_needed_, same_, vain_tries_needed_;
  double vain_tries_ = 0, agreeing_ = 0, disagreeing_ = 0;
  double highest_peak_ = -kInfinity;
  int peaks_ = 0;  // the climbs that ended there
  bool climbs_differ_ = false;
};

}  // namespace paretobeam
