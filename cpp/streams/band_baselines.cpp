#include "streams/band_baselines.hpp"

#include <utility>

#include "streams/band_wmmse.hpp"
#include "streams/nulling_uplink.hpp"

namespace paretobeam {
namespace {

// Of zero-forcing, relatively: the duality gap to aim at, and the one that counts as closed.
constexpr double kNullingGap = 1e-9;
constexpr double kNullingClosed = 1e-6;

}  // namespace

ComplexVector slnr_beams(const Band& band) {
  BandState even = BandState::even(band, Goal::sum(Vector::Ones(band.users)));
  Covariances& x = even.x[0];
  x.mu *= static_cast<double>(band.layout.users) / band.allowed.sum();
  ComplexVector out(band.subcarriers * band.beam_size());
  Crew<LinearUplink> crew(band, band.layout, making<LinearUplink>(Route::kCheapest));
  crew.each([&](LinearUplink& uplink, Index s) {
    const Spectrum best(uplink.aim(s, x, even.tariff.lambda, true));
    Echo echo;
    uplink.send(best.vectors.times_diagonal(usable_directions(best, band.allowed)), echo);
    uplink.carrier.write(&out[s * band.beam_size()]);
    auto beams = RowMajorComplex::Map(&out[s * band.beam_size()], band.layout.antennas, band.users * band.streams);
    for (auto beam : beams.colwise()) beam.stableNormalize();
  });
  return out;
}

Baseline band_wmmse(const Band& band, const Complex* start, const Vector& weights, const WmmseOptions& options) {
  std::vector<Heard> heard;
  BandPoint first = measure(band, start, {.heard = &heard});
  BandWmmse wmmse(band, weights, std::move(heard), options);
  while (wmmse.step()) {
  }
  if (wmmse.iterations > 0) {
    BandPoint last = measure(band, wmmse.beamformers().data());
    if (weights.dot(last.rates) > weights.dot(first.rates)) first = std::move(last);
  }
  return {std::move(first), wmmse.converged()};
}

// Its problem is convex, and the replies' utility is the dual function.
Baseline block_diagonalisation(const Band& band, Goal goal, bool schedule) {
  const Layout& ideal = band.ideal(false);
  std::vector<Nulls> nulls(band.subcarriers);
  const Vector* ranking = schedule ? &goal.weights : nullptr;
  for_each_carrier(band, ideal, [&](const Carrier& carrier, Index s) {
    nulls[s] = Nulls(carrier, ranking);
  });
  VectorOf<bool> served = VectorOf<bool>::Constant(band.users, false);
  for (const Nulls& each : nulls) served = served.array() || each.padding.col(0) == 0;
  goal.weights = served.select(goal.weights, 0);

  Baseline found;
  ComplexVector beams = ComplexVector::Zero(band.subcarriers * band.beam_size());
  if (goal.weights.maxCoeff() > 0) {
    Climb climb(band, ideal, making<NullingUplink>(&nulls), band.allowed);
    climb.start(goal, BandState::even(band, goal));
    double upper = kInfinity;
    do {
      upper = std::min(upper, climb.value + climb.shortfall);
    } while (!(upper <= climb.best_value * (1 + kNullingGap)) && climb.step());
    found.converged = upper <= climb.best_value * (1 + kNullingClosed);
    beams = climb.beamformers(climb.best);
  }
  found.point = measure(band, beams.data());
  found.point.reached = served.array() || VectorOf<bool>::Constant(band.users, schedule).array();
  return found;
}

}  // namespace paretobeam
