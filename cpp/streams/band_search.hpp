// The best point that can be found on a band, and the least of the bounds on it.
#pragma once

#include <vector>

#include "caps/caps.hpp"
#include "streams/band_local_search.hpp"
#include "support/deadline.hpp"

namespace paretobeam {

class BandSearch {
 public:
  BandSearch(const Band& band, const Utility& utility, const SearchOptions& options,
             const Deadline& deadline);

  // `start` is null, or (S, N, K, D) beamformers in the caller's unit.
  BandOptimum run(const Complex* start);

 private:
  void search(std::vector<Received> received);
  void try_without_minima();
  void try_one_stream_each();
  BandOptimum search_related(const Band& band, const Utility& utility, SearchOptions options);
  void adopt(const Complex* beamformers, BandParameters state);
  void bound_at_incumbent();
  void separate();
  void branch(bool to_the_end);

  double gap() const { return bounds_.least() - best_.lower; }
  // False once the minima are proven out of reach.
  bool possible() const { return bounds_.least() > -kInfinity; }
  bool open() const;
  // The tolerance in nats of a weighted rate that is `weighted` at the incumbent.
  double tolerance_in(double weighted) const;

  const Band& band_;
  const Utility& utility_;
  const SearchOptions& options_;
  const Deadline& deadline_;
  BandOptimum best_;
  UpperBounds bounds_;
  Caps caps_;
  BandLocalSearch local_;
  double tree_seconds_;          // for each subcarrier
  Stop stop_ = Stop::kNoSearch;  // why the trees ended
};

}  // namespace paretobeam
