// A local optimum of any utility, by L-BFGS in the beams themselves.
//
// No duality holds where subcarriers share their beams, so this is the only ascent there. The beams
// are always scaled to a smooth stand-in for the tightest limit, so nothing constrains them. It
// goes in rounds of a few steps. Between them, the multipliers and the preconditioner follow the
// point.
#pragma once

#include <memory>

#include "beams/preconditioner.hpp"
#include "beams/smooth_goal.hpp"
#include "support/quasi_newton.hpp"

namespace paretobeam {

class BeamAscent {
 public:
  static constexpr Index kStepsPerRound = 10;
  static constexpr double kFirstSteepness = 20;  // of its SmoothUtility

  BeamAscent(const Band& band, const Utility& utility);

  // From (S, N, K, D) beamformers, and a guess of their multipliers. A stream that is exactly off
  // stays off.
  void start(const Complex* beamformers, const Multipliers& guess,
             double steepness = kFirstSteepness);
  // Until the next start, it ascends as if the limits allowed only this share of their power.
  void set_power_share(double share);
  // A round of at most this many steps. False once no step gains.
  bool round(Index most_steps);

  // Of the last step that has ended, up to a factor.
  ComplexVector beamformers() const { return slopes_.layout.unpack(beams_); }
  // The virtual uplink's, after a round.
  BandParameters parameters() const;
  // Estimated seconds, since it was made.
  double effort() const;

  // After a round: the share of the value that it gained, and that the multipliers' error costs.
  double gain = kInfinity, error = kInfinity;
  Index steps = 0;  // since the start

 private:
  double evaluate(const Vector& beams);
  void differentiate(const Vector& beams, Vector& gradient);
  bool step();
  void update();

  const Band& band_;
  const Utility& utility_;
  Utility aim_;  // without the users whom no beam reaches
  BeamSlopes slopes_;
  Preconditioner preconditioner_;
  QuasiNewton memory_;
  std::unique_ptr<SmoothUtility> goal_;
  PowerMean tightest_;
  double sharpness_ = 0;
  double power_share_ = 1;
  Index passes_ = 0;

  Vector beams_, gradient_;  // of minus the value
  double value_ = 0;
  // At the point that was evaluated last.
  Vector usage_, usage_slopes_, rates_, cost_;
  double factor_ = 1;
  Multipliers multipliers_;
};

}  // namespace paretobeam
