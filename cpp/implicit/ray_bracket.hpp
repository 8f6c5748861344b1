// Bounds on where a ray leaves the region, as positions on the ray.
#pragma once

#include <utility>

#include "implicit/bracket.hpp"

namespace paretobeam {

class RayBracket final : public Bracket {
 public:
  explicit RayBracket(const Layout& layout);

  // Forgets the bounds. Call it after aiming `ray`.
  void reset();
  // After reset(): where to begin. With `warm`, near the z of a neighbouring ray.
  void first_parameters(Vector& z, bool warm) const;

  Outlook review(const Directions<double>& directions, const Vector& z) override;
  double offer(const Gains<double>& gains) override;
  void normalise(Vector& z) const override;
  void probe(double share, Vector& targets) override;
  double width() const override;

  // For a search that ran out of time at z: a bound and beams, in about one evaluation.
  void salvage(Directions<double>& directions, Vector& z);

  Ray ray;
  // Positions below this count as this large when a width is made relative.
  double least_scale = 0;

 private:
  std::pair<double, double> certify(const Directions<double>& directions, const Vector& z);
  double precision() const;

  double position_ = 0;  // of the last uplink
  double progress_ = 1;  // an estimate of the relative gap there
  double discount_ = 0, least_discount_ = 0, downlink_leverage_ = 0;
  Vector slope_;
};

}  // namespace paretobeam
