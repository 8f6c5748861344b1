// The least total power within the limits. The caller adds the total as a last limit, whose price
// is then fixed at 1 while the others are free. Any z whose gamma is at most the targets proves
//
//   total >= sum(mu) - sum of the other lambda.
#pragma once

#include "implicit/descent.hpp"
#include "implicit/power_bracket.hpp"

namespace paretobeam {

class TotalBracket final : public PowerBracket {
 public:
  using PowerBracket::PowerBracket;

  void normalise(Vector& z) const override { z /= z[z.size() - 1]; }
  void probe(double share, Vector& targets) override;
  bool keeps_limits() const override { return true; }
  double reached(const VectorView& usage) const override;
  double leeway() const override { return prices(certificate); }

  // The sum of the kept limits' lambda.
  double prices(const Vector& z) const { return z.segment(users_, z.size() - users_ - 1).sum(); }
  // Of the last beams that were offered.
  const Vector& usage() const { return downlink_.usage; }

 protected:
  double goal() const override { return tolerance; }
  double proven(const Vector& z) const override { return z.head(users_).sum() - prices(z); }
  double value_share() const override {
    return uplink.usage[uplink.usage.size() - 1] / uplink.spent;
  }
};

// Without prices on the limits, this is the classic uplink iteration. If its beams exceed a limit,
// an interior-point method maximises the proven bound, which is concave in lambda and has the
// gradient usage - 1.
class TotalNewton {
 public:
  explicit TotalNewton(const Layout& layout);

  // As DualNewton::run(). It gives up when the prices run away, as they do if the limits are too
  // tight.
  int run(TotalBracket& bracket, Directions<double>& directions, Vector& z);

 private:
  void set_first_prices(const TotalBracket& bracket, Vector& z);
  void plan(const TotalBracket& bracket, const Directions<double>& directions, const Vector& z);

  Index users_, kept_;
  BarrierStep<double> barrier_;
  Descent descent_;
  Vector usage_;
};

}  // namespace paretobeam
