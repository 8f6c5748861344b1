#include "uplink/levelled_links.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// Links above the first SNR are scaled to the second. Those below it may leak, so they stay weaker:
// they are scaled like a link that has the first SNR.
constexpr double kLeastLevelledSnr = 1e2;
constexpr double kCommonSnr = 3e4;
// Levelling pays from this ratio of the strongest link to the weakest.
constexpr double kUnevenRatio = 1e2;
// On level links, the iteration converges with more momentum than usual.
constexpr double kLevelledMomentum = 0.88;

// The group of the users without streams has none.
bool has_antennas(const Group& group) { return group.size() > 0; }

auto channel_of(const Band& band, Index s) {
  return RowMajorComplex::Map(band.draws.channel[band.first + s], band.layout.users,
                              band.layout.antennas);
}

// Runs body(rows, antennas, snr) for each link of subcarrier s. The SNR is for a beam that uses
// about a limit, and no less than the least that is levelled.
template <class Body>
void for_each_link(const Band& band, Index s, const Body& body) {
  const double unit = Settings(band.draws, band.first + s).unit;
  const double* noise = band.draws.noise[band.first + s];
  for (const Group& group : band.layout.groups) {
    if (!has_antennas(group)) continue;
    for (Index a = 0; a < group.listeners; a += band.rows) {
      const auto rows = Eigen::seqN(group.owner[a], band.rows);
      const double gain = (unit * channel_of(band, s)(rows, group.antennas)).cwiseAbs2().mean();
      body(rows, group.antennas, std::max(gain / noise[group.owner[a]], kLeastLevelledSnr));
    }
  }
}

RowMajorComplex levelled_channel(const Band& band) {
  RowMajorComplex all(band.subcarriers * band.layout.users, band.layout.antennas);
  for (Index s = 0; s < band.subcarriers; ++s) {
    auto own = all.middleRows(s * band.layout.users, band.layout.users);
    own = channel_of(band, s);
    for_each_link(band, s, [&](const auto& rows, const auto& antennas, double snr) {
      own(rows, antennas) *= std::sqrt(kCommonSnr / snr);
    });
  }
  return all;
}

Draws with_channel(const Band& band, const RowMajorComplex& channel) {
  Draws draws = band.draws;
  draws.channel = {.data = channel.data(),
                   .subcarriers = band.subcarriers,
                   .subcarrier_stride = channel.size() / band.subcarriers};
  return draws;
}

}  // namespace

bool LevelledLinks::suits(const Band& band) {
  const Layout& layout = band.layout;
  if (band.is_wide() || band.rows == 1 || std::ranges::count_if(layout.groups, has_antennas) < 2)
    return false;
  Eigen::ArrayXi groups_on = Eigen::ArrayXi::Zero(layout.antennas);
  for (const Group& group : layout.groups) groups_on(group.antennas) += 1;
  if (groups_on.maxCoeff() > 1) return false;
  double weakest = kInfinity;
  double strongest = 0;
  for (Index s = 0; s < band.subcarriers; ++s) {
    for_each_link(band, s, [&](const auto&, const auto&, double snr) {
      weakest = std::min(weakest, snr);
      strongest = std::max(strongest, snr);
    });
  }
  return strongest > kUnevenRatio * weakest;
}

LevelledLinks::LevelledLinks(const Band& band)
    : channel_(levelled_channel(band)),
      draws_(with_channel(band, channel_)),
      band_(draws_, band.threads),
      uplinks_(band_, band_.ideal(false), factory<LinearUplink>(Route::kRough)) {
  band_.go_to(band.draw());
}

double LevelledLinks::align(const StreamCounts& counts, BandParameters& parameters) {
  return paretobeam::align(uplinks_, band_, counts, Grades(band_), parameters, kLevelledMomentum);
}

}  // namespace paretobeam
