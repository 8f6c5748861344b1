// Finds good points on a band, and proves nothing about them.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "beams/beam_ascent.hpp"
#include "optimum/search_options.hpp"
#include "proof/upper_bounds.hpp"
#include "uplink/alignment.hpp"
#include "uplink/band_optimum.hpp"
#include "uplink/covariance_ascent.hpp"
#include "uplink/levelled_links.hpp"
#include "uplink/linear_uplink.hpp"

namespace paretobeam {

// The uplink of some covariances, under given prices.
struct UplinkRates {
  UplinkRates(PerThread<Uplink>& uplinks, const Band& band, const std::vector<Covariances>& x,
              const Multipliers& multipliers);

  Table rates;       // (K, S)
  double price = 0;  // of the merged limit, at which their scale is stationary
  double weighted;   // the sum of the weighted rates
};

class BandLocalSearch {
 public:
  // Keeps the point and `lower` of `best`.
  BandLocalSearch(const Band& shared, const Utility& goal, const SearchOptions& options,
                  const UpperBounds& bounds, BandOptimum& best);

  // Takes (S, N, K, D) beamformers in the caller's unit, and may tell what the users receive.
  void offer(const Complex* beamformers, std::vector<Received>* received = nullptr);
  // To the first local optimum, also from what is received if that is not empty.
  void begin(std::vector<Received> received);
  // From the parameters of a point that is best for another utility, or for fewer streams.
  void ascend_from_other_problem(BandParameters from);
  // For when the time has run out in an ascent.
  void salvage();
  // Takes over the subcarriers on which these covariances are better, and ascends from there.
  void merge(const std::vector<Covariances>& other);
  // A short ascent, which goes on if it may beat the incumbent. Each subcarrier then keeps the
  // better of the two. Returns the value that the ascent reached. `back_off` is for try_ridge().
  double try_start(BandParameters from, const StreamCounts* held = nullptr, double back_off = 0);
  // Where streams are aligned at a high SNR, the utility rises along a narrow ridge: no user can
  // turn alone, but all can together. Best replies then crawl, so this takes the ascent in the
  // beams. At less power the ridges are wider, and the lesser peaks are gone. So it begins
  // `back_off` dB below the limits, and raises the power in stages.
  double try_ridge(const BandParameters& from, double back_off);
  // Sets the incumbent aside, so that the next try takes its place whatever it reaches.
  void start_over();
  // Takes back the best of those that were set aside, if it beats the incumbent.
  void return_to_record();
  // From the incumbent, to the full precision.
  void polish();
  // Turns these streams out of each other's way.
  void align(const StreamCounts& counts, const Grades& grades, BandParameters& parameters);
  // Likewise, on LevelledLinks.
  void align_levelled(const StreamCounts& counts, BandParameters& parameters);

  UplinkRates uplink_rates() { return {ascent_.uplinks, band, incumbent.x, incumbent.multipliers}; }
  // Of the incumbent.
  StreamCounts streams_on();
  // Estimated seconds so far.
  double effort() const;
  // The value of the best incumbent so far.
  double record() const { return std::max(incumbent_value, aside_value_); }
  // As a share of the upper bound.
  double relative_gap() const { return 1 - best_.lower / bounds_.least(); }
  // Where an ascent stops.
  double precision() const;

  const Band& band;
  const Utility& utility;
  // The ascent's best, which is the best point unless other beams beat it or it has started over.
  BandParameters incumbent;
  double incumbent_value = -kInfinity;

 private:
  void ascend_briefly(BandParameters from, const StreamCounts* held, double goal);
  double short_of_incumbent(double share) const {
    return incumbent_value - share * std::abs(incumbent_value);
  }
  bool roomy() const;
  double follow_ridge(double goal, double precision);
  void ascend(BandParameters from);

  const SearchOptions& options_;
  const UpperBounds& bounds_;
  BandOptimum& best_;
  CovarianceAscent ascent_;
  BandParameters aside_;
  double aside_value_ = -kInfinity;
  double polished_ = -kInfinity;  // the value of the last incumbent that has the full precision
  bool ascending_ = false;        // whether its best point has not been offered
  PerThread<LinearUplink> aligners_;
  std::optional<LevelledLinks> levelled_;  // made when it is first needed
  BeamAscent beams_;
  double other_sweeps_ = 0;  // those outside the ascent
};

}  // namespace paretobeam
