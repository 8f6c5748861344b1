// Bounds on the least factor by which all limits must grow to meet given SINR targets. Here the
// certificate gives `lower`, as the sum of its mu, and the beamformers give `upper`.
#pragma once

#include "implicit/bracket.hpp"

namespace paretobeam {

class PowerBracket : public Bracket {
 public:
  // A factor up to this counts as within the limits.
  static constexpr double kWithinLimits = 1 + 1e-9;

  explicit PowerBracket(const Layout& layout);

  void reset(const VectorView& targets);

  Outlook review(const Directions<double>& directions, const Vector& z) override;
  double offer(const Gains<double>& gains) override;
  void normalise(Vector& z) const override;
  void probe(double share, Vector& targets) override;
  double width() const override;
  bool closed() const override { return width() <= goal(); }

  // The value of beams that meet the targets.
  virtual double reached(const VectorView& usage) const { return usage.maxCoeff(); }
  // By how much that can fall short of `lower`, per share by which the beams exceed the limits.
  virtual double leeway() const { return 0; }

 protected:
  virtual double goal() const;
  // What z proves if its gamma is at most the targets.
  virtual double proven(const Vector& z) const { return z.head(users_).sum(); }
  // The share of the uplink's spending that is the value.
  virtual double value_share() const { return 1; }

  Vector targets_;

 private:
  Outlook raise_budget(const Directions<double>& directions, const Vector& z);

  Vector zeros_;
  Metrics sinr_metrics_;
  Ray ray_;
};

}  // namespace paretobeam
