// Changes to the set of streams that are on, by a fixed sequence of pseudo-random choices.
#pragma once

#include <random>

#include "uplink/alignment.hpp"
#include "uplink/parameters.hpp"

namespace paretobeam {

class StreamMoves {
 public:
  StreamMoves(const Band& band, const Utility& utility);

  // Each user's streams on every subcarrier, up to this many.
  StreamCounts at_most(int streams) const;
  // Likewise, for any number that some user may have.
  StreamCounts any_equal_number();
  // Likewise, for each number in turn. The most is left out if it is above 2.
  StreamCounts next_equal_number();
  // For the users who may have another.
  StreamCounts one_more_each(const StreamCounts& counts) const;
  // On every subcarrier: one stream off, one on, or both, once or more.
  void change_everywhere(StreamCounts& counts);
  // Hands a stream over on one subcarrier, and perhaps back on another.
  void trade(StreamCounts& counts);
  // Any streams, about as many as there are.
  void shuffle(StreamCounts& counts);
  // Gives random directions to all users.
  void turn_all(BandParameters& parameters);
  // Random covariances, with all streams on.
  BandParameters random_start();
  // These streams, in random directions and with powers that are decades apart.
  BandParameters unequal_start(const StreamCounts& counts);

  // The next three are for a single subcarrier.
  // Gives random directions to a few of the users who have streams.
  void turn_a_few(Covariances& x, const StreamCounts& counts);
  // Some of these streams are weak, most often a user's last.
  Grades random_grades(const StreamCounts& counts);
  // Leaves just these streams on, and changes their powers by decades. New ones begin weak.
  void shake_powers(Covariances& x, const StreamCounts& counts);

  // (S, N, K, D), with every entry.
  ComplexVector random_beams();

  bool chance(double probability) { return uniform() < probability; }
  double between(double low, double high) { return low + (high - low) * uniform(); }

 private:
  double uniform();
  void lower_randomly(Table& powers, double most_decades);
  // One of the users for whom `can` holds, or -1.
  Index pick(const Eigen::ArrayX<bool>& can);
  Spectrum random_matrices();

  const Band& band_;
  const Utility& utility_;
  Eigen::ArrayXi most_;
  int equal_number_ = 1;  // the last
  std::minstd_rand choices_;
};

}  // namespace paretobeam
