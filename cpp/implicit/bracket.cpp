#include "implicit/bracket.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {

Bracket::Bracket(const Layout& layout)
    : Bounds{.beamformers = Beamformers(layout), .certificate = Vector(layout.parameters())},
      uplink(layout),
      downlink_(layout),
      users_(layout.users) {}

void Bracket::compare_with_uplink(const Directions<double>& directions, const Vector& z,
                                  Outlook& outlook) const {
  double weighted = 0;
  for (Index k = 0; k < users_; ++k) {
    if (uplink.targets[k] == 0) continue;
    const double ratio = directions.gamma(z, k) / uplink.targets[k];
    const double distance = std::abs(std::abs(ratio - 1) < 0.1 ? ratio - 1 : std::log(ratio));
    outlook.mismatch = std::max(outlook.mismatch, distance);
    weighted += uplink.mu[k] * uplink.interference[k] * distance;
  }
  outlook.doubt = weighted / (uplink.spent * outlook.slope);
}

}  // namespace paretobeam
