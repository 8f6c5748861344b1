// Smooth stand-ins for the tightest limit, the least rate and the minima, by the method of
// multipliers. Each has the true function's gradient once its multipliers have settled.
#pragma once

#include "utility/utility.hpp"

namespace paretobeam {

// (sum_i share_i x_i^exponent)^(1 / exponent). With a steep exponent, and shares that move to the
// largest or the least x, it stands for that x.
struct PowerMean {
  // Its logarithm. `slopes` are those in log x, and sum to 1. An x without a share does not count.
  double log_of(const Vector& x, Vector& slopes) const;
  // Takes such slopes as the shares. None falls so low that it could not come back.
  void follow(const Vector& slopes);

  Vector shares;
  double exponent = 1;
};

// The logarithm of a utility of rates, less penalties for the minima that it misses.
class SmoothUtility {
 public:
  // The weights are a guess of the multipliers. `steepness` is the first exponent of a rate that
  // has to be kept.
  SmoothUtility(const Utility& utility, const Vector& weights, double steepness);

  // `slopes` are those in the rates.
  double at(const Vector& rates, Vector& slopes) const;
  // Moves the multipliers, and makes the stand-ins steeper.
  void update(const Vector& rates);
  // About the share of the value that the multipliers' error still costs.
  double error(const Vector& rates) const;

 private:
  Vector levels(const Vector& rates) const;
  double shortfall(Index k, double rate) const;

  const Utility& utility_;
  PowerMean mean_;
  Vector multipliers_;  // of the minima
  double steepness_;
  double lead_;  // the share by which it aims above the minima
};

}  // namespace paretobeam
