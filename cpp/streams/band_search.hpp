// The best point that can be found on a band, and the least of the bounds on it.
#pragma once

#include <optional>
#include <random>

#include "optimum/search.hpp"
#include "streams/band_capacity.hpp"
#include "streams/band_optimum.hpp"
#include "streams/band_trees.hpp"

namespace paretobeam {

class BandSearch {
 public:
  BandSearch(const Band& band, const Goal& goal, const SearchOptions& options);

  // `start` is null, or (S, N, K, D) beamformers in the caller's unit.
  BandOptimum run(const Complex* start);

 private:
  void search(std::vector<Heard> heard);

  // Points
  void ascend(BandState from, Index barred = -1);
  void try_start(BandState from, Index barred = -1);
  bool offer(const Complex* beamformers, const BandState& state,
             std::vector<Heard>* heard = nullptr);
  void offer_climb();
  Eigen::ArrayXd surpluses(const BandState& state);
  void start_greedily();
  void shake();
  void adopt(const TreeFindings& found, double tolerance);
  void consult_wmmse();

  // Bounds
  void cap(double value);
  void cap_weighted(const Vector& weights, double rate);
  void separate();
  void branch(int rounds);
  void by_capacity(bool joint);

  bool open() const { return upper_ > -kInfinity && !(upper_ - lower_ <= options_.tolerance); }
  double precision() const;
  double effort() const;

  const Band& band_;
  const Goal& goal_;
  const SearchOptions& options_;
  Deadline deadline_;
  Climb climb_;
  bool climbing_ = false;  // whether its best point has not been offered

  BandOptimum best_;
  double lower_ = -kInfinity, upper_ = kInfinity;
  Vector most_;       // a bound on each user's rate
  BandState summit_;  // the ascent's best, which is the best point unless other beams beat it
  double summit_value_ = -kInfinity, summit_price_ = 0;
  std::optional<BandState> coded_;  // a capacity's covariances
  std::minstd_rand choices_;

  double tree_seconds_;
  // Why the trees ended, if they did, and the summit's value then.
  Stop stop_ = Stop::kClosed;
  double branched_at_ = -kInfinity;
};

}  // namespace paretobeam
