#include "uplink/alignment.hpp"

#include <cmath>
#include <utility>

namespace paretobeam {
namespace {

// It ends once so many rounds leave more than this share of the leakage and the noise.
constexpr Index kAlignmentWindow = 5;
constexpr double kLeakageLeft = 0.97;
constexpr Index kMostAlignmentRounds = 500;
// A grade to this power still keeps a user's streams in order, but is not lost in the momentum.
constexpr double kOrderingExponent = 0.1;

// Sends orthogonal beams of these powers, which span those of the streams that have any.
UplinkResponse send_powers(LinearUplink& uplink, const Table& powers) {
  const Subcarrier& subcarrier = uplink.subcarrier;
  const Index rows = powers.cols();
  const Stack mix = Stack(powers.rows(), rows, rows).plus_diagonal(powers.sqrt());
  UplinkResponse response;
  uplink.send(mix, response);
  ComplexMatrix grams(rows, powers.size());
  for (Index g = 0; g < subcarrier.groups(); ++g) {
    const ComplexMatrix& beams = subcarrier.beams[g];
    for (Index c = 0; c < beams.cols(); c += rows) {
      grams.middleCols(subcarrier.user_at(g, c) * rows, rows) =
          beams.middleCols(c, rows).adjoint().lazyProduct(beams.middleCols(c, rows));
    }
  }
  const Spectrum lengths({grams, rows});
  const Table scales =
      (usable_directions(lengths, powers) > 0).select(powers.sqrt() * lengths.values.rsqrt(), 0);
  uplink.send(mix * lengths.vectors.times_diagonal(scales), response);
  return response;
}

// `ranks` fall with the grades. Returns the rounds that it took.
Index align_one(LinearUplink& uplink, Index s, const Table& chosen, const Grades& grades,
                const Table& ranks, const Vector& lambda, double momentum, Covariances& x) {
  const auto subcarriers = static_cast<double>(uplink.subcarrier.band.subcarriers);
  const Table sent = chosen * grades.downlink;
  const Table heard = chosen * grades.uplink;
  const Table strengths = (sent * heard).sqrt();
  const Table order = chosen * ranks;
  x.mu = heard * reciprocal_or_zero(heard.sum() * subcarriers);
  x.mix = {};
  double leakage_before = kInfinity;
  Stack last;
  for (Index round = 1;; ++round) {
    poll();
    uplink.aim(s, x, lambda, true);
    const UplinkResponse response = send_powers(uplink, sent);
    const double noise = response.usage.dot(lambda) * subcarriers;
    if (!(noise > 0 && noise < kInfinity)) return round;
    if (round % kAlignmentWindow == 1) {
      const double leakage = ((1 + response.tax.diagonal() / noise) * heard).sum();
      if (!(leakage < kLeakageLeft * std::exchange(leakage_before, leakage)) ||
          round > kMostAlignmentRounds)
        return round;
    }

    const Stack white = response.whitener(noise);
    const Stack filters = white.adjoint() * Spectrum(outer_square(white * response.signal)).vectors;
    const Table scales = strengths * (filters.adjoint() * filters).diagonal().rsqrt();
    const Stack span = Spectrum(outer_square(x.basis * filters.times_diagonal(scales))).vectors;
    Stack projector = outer_square(span.times_diagonal(order));
    x.basis =
        round == 1
            ? span
            : Spectrum(projector.times(1 + momentum).add(last, -momentum), -kInfinity).vectors;
    last = std::move(projector);
  }
}

}  // namespace

double align(PerThread<LinearUplink>& uplinks, const Band& band, const StreamCounts& counts,
             const Grades& grades, BandParameters& parameters, double momentum) {
  Vector& lambda = parameters.multipliers.lambda;
  lambda = even_parameters(band.layout).tail(band.layout.limits);
  const Table ranks = (grades.downlink * grades.uplink).pow(kOrderingExponent);
  VectorOf<Index> rounds(band.subcarriers);
  uplinks.each([&](LinearUplink& uplink, Index s) {
    const Table chosen = first_streams(counts.col(s), band.rows);
    rounds[s] = align_one(uplink, s, chosen, grades, ranks, lambda, momentum, parameters.x[s]);
  });
  return rounds.cast<double>().mean();
}

}  // namespace paretobeam
