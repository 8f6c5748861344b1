#include "implicit/lemma_2_bisection.hpp"

#include <algorithm>
#include <array>

namespace paretobeam {
namespace {

// A bound is second order in the error of lambda but first order in that of mu, and cone solvers
// give neither exactly. So mu is settled for the given lambda before z counts as a certificate.
void settle(Bracket& bracket, Directions<double>& directions, Vector& z) {
  bool settled = false;
  for (int i = 0; i < 60; ++i) {
    poll();
    bracket.normalise(z);
    directions.compute(z);
    const Outlook outlook = bracket.review(directions, z);
    if (settled || bracket.closed() || !(bracket.uplink.spent > 0)) return;
    settled = outlook.reachable && outlook.mismatch <= 0.1 * std::sqrt(bracket.tolerance) &&
              outlook.doubt <= 0.05 * outlook.tolerance;
    z.head(bracket.uplink.mu.size()) = bracket.uplink.mu;
  }
}

}  // namespace

// A solve bounds the level from both sides, and the nearer it probes to the answer the better. The
// proven end converges quadratically, so it is probed for as long as that at least halves the
// bracket. After a step that does not, the midpoint is, and then other points in turn.
int bisect(Bracket& bracket, Directions<double>& directions, Vector& z, const ConeSolver& solver) {
  constexpr std::array kShares{0.0, 0.5, 0.1, 0.75, 0.3, 0.95};
  constexpr int kMostPrograms = 80;
  const Layout& layout = directions.layout;
  Gains<double> gains(directions.problem);
  RowMajorComplex beamformers(layout.antennas, layout.users);
  Vector targets(layout.users);
  Vector duals(z.size());

  settle(bracket, directions, z);
  int programs = 0;
  for (Index setbacks = 0;
       !bracket.closed() && setbacks < length(kShares) && programs < kMostPrograms; ++programs) {
    const double before = bracket.width();
    bracket.probe(kShares[setbacks], targets);
    if (!targets.allFinite() || !(targets.maxCoeff() > 0)) break;
    BeamProgram cones(directions, bracket.uplink, targets, bracket.keeps_limits());
    // Each setback asks for more digits, so that no program is ever posed twice. Beams that have to
    // keep the limits need more from the start.
    cones.program.accuracy =
        std::clamp((bracket.keeps_limits() ? 1e-3 : 0.1) * bracket.tolerance, 1e-11, 1e-7) *
        std::pow(0.1, setbacks);
    if (cones.read(solver(cones.program), beamformers, duals)) {
      z = duals;
      settle(bracket, directions, z);
      gains.assign(beamformers, 1);
      bracket.offer(gains);
      // The solver's accuracy does not pin down the beam of a user who needs next to no power, but
      // Strategy 1 at its duals does.
      if (setbacks > 0) bracket.offer(directions);
    }
    const double after = bracket.width();
    setbacks = after <= 0.5 * before ? 0 : setbacks + 1;
    if (setbacks > 1 && after <= 0.8 * before) setbacks = 1;
  }
  return programs;
}

}  // namespace paretobeam
