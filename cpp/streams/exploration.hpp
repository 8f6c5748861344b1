// Which starts the search on a band tries.
//
// At a high SNR, the local optima differ in which streams are on, in how they are aligned, and in
// which of them send far less than they could. So a few starts of different kinds come first. If
// they agree, that is all. Otherwise it climbs: fresh starts alternate with changes to the
// incumbent. No change leads far from a peak, so on one subcarrier it climbs again and again.
#pragma once

#include <functional>

#include "streams/band_local_search.hpp"
#include "streams/evidence.hpp"
#include "streams/stream_moves.hpp"

namespace paretobeam {

class Exploration {
 public:
  // It ends early once open() is false.
  Exploration(BandLocalSearch& local, const SearchOptions& options, std::function<bool()> open);

  // `first` may be null.
  void run(const BandParameters* first);
  // Whether a better point may well be left: its budget ran out, or cells interfere and the starts
  // differ.
  bool in_doubt() const;

 private:
  bool affordable() const;
  bool goes_on() const { return !evidence_.suffices() && affordable(); }
  // `attempt()` returns the value that it reached.
  void count(bool fresh, const std::function<double()>& attempt);
  void climb();

  // These return the value that they reached.
  double start_afresh();
  double start_on_ridge();
  double change_incumbent();
  double greedy();
  double aligned(BandParameters from, StreamCounts counts);

  // Where the links are uneven, it mostly levels them first.
  void align(const StreamCounts& counts, const Grades& grades, BandParameters& from);
  // Whether some tries should go straight along a ridge.
  bool has_ridges() const;
  StreamCounts fresh_streams();
  // For a ridge, in dB. It may be 0.
  double back_off();
  // Gives a stream to each user who needs a rate and has none.
  void include_needy(StreamCounts& counts) const;
  void try_baselines();

  BandLocalSearch& local_;
  const Band& band_;
  const Utility& utility_;
  const SearchOptions& options_;
  std::function<bool()> open_;
  StreamMoves moves_;
  Evidence evidence_;
  bool uneven_links_;
};

}  // namespace paretobeam
