#include "streams/reception.hpp"

#include <cmath>

namespace paretobeam {
namespace {

Heard listen(const Carrier& carrier, const std::vector<Index>* places) {
  const Index rows = carrier.band.rows;
  const Index all = carrier.problem.layout.users;
  ComplexMatrix own = ComplexMatrix::Zero(rows, all);
  Root root(carrier.distortion());
  for (Index g = 0; g < carrier.groups(); ++g) {
    const Interference<double>& model = carrier.problem.groups[g];
    const Index members = model.group.members;
    ComplexMatrix amplitudes(model.group.listeners, members);
    blocked::assign_product(amplitudes, model.rows.topRows(amplitudes.rows()), carrier.beams[g]);
    for (Index c = 0; c < members; c += rows) {
      const Index k = carrier.user_at(g, c);
      own.middleCols(k * rows, rows) = amplitudes.block(c, c, rows, rows);
      const Index streams = carrier.band.layout.streams[k];
      ComplexMatrix leaked = ComplexMatrix::Zero(rows, carrier.band.users * streams);
      for (Index a = 0; a < amplitudes.rows(); a += rows) {
        const Index j = carrier.user_at(g, a);
        if (places != nullptr ? (*places)[j] < (*places)[k] : j != k)
          leaked.middleCols(j * streams, streams) = amplitudes.block(a, c, rows, streams);
      }
      root.absorb({leaked, streams});
    }
  }
  return {{own, rows}, std::move(root.lower)};
}

// The second decomposition starts from nearly orthogonal columns, and so keeps the digits of a weak
// stream beside a strong one.
Spectrum streams_of(const Heard& heard) {
  const Stack white = inverse(heard.noise) * heard.signal;
  const Stack rough = Spectrum(white.adjoint() * white).vectors;
  const Stack turned = white * rough;
  Spectrum fine(turned.adjoint() * turned);
  fine.vectors = rough * fine.vectors;
  return fine;
}

}  // namespace

void BandPoint::write(const PointArrays& out, Index item) const {
  std::ranges::copy(beamformers, out.beamformers + item * beamformers.size());
  std::ranges::copy(sinr, out.sinr + item * sinr.size());
  std::ranges::copy(rates, out.performance + item * rates.size());
  std::ranges::copy(usage, out.usage + item * usage.size());
}

Reception::Reception(const Band& band)
    : band_(band), crew_(band, [&band] { return std::make_unique<Carrier>(band, band.layout); }) {}

BandPoint Reception::measure(const Complex* beamformers, const Options& options) {
  const Index size = band_.beam_size();
  const Index count = band_.users * band_.streams;
  Matrix usage(band_.layout.limits, band_.subcarriers);
  MatrixOf<bool> reached = MatrixOf<bool>::Constant(band_.users, band_.subcarriers, false);
  crew_.each([&](Carrier& carrier, Index s) {
    carrier.load(s);
    carrier.read(beamformers + s * size, 1);
    usage.col(s) = carrier.usage();
    for (Index row = 0; row < band_.layout.users; ++row) {
      if (!carrier.problem.unreachable(row)) reached(row / band_.rows, s) = true;
    }
  });
  BandPoint point{ComplexVector(band_.subcarriers * size), Vector(band_.subcarriers * count),
                  Vector(), usage.rowwise().sum(), reached.rowwise().any()};
  const double scale = options.full_power ? reciprocal_or_zero(point.usage.maxCoeff() * kJustOver) : 1;
  point.usage *= scale;

  Table rates(band_.users, band_.subcarriers);
  if (options.heard != nullptr) options.heard->resize(band_.subcarriers);
  crew_.each([&](Carrier& carrier, Index s) {
    carrier.load(s);
    carrier.read(beamformers + s * size, std::sqrt(scale));
    Heard heard = listen(carrier, options.places);
    const Spectrum streams = streams_of(heard);
    const auto sinr = streams.values.leftCols(band_.streams);
    Table::Map(&point.sinr[s * count], band_.streams, band_.users) = sinr.transpose();
    rates.col(s) = sinr.log1p().rowwise().sum();
    const ComplexMatrix turns = streams.vectors.side_by_side();
    for (Index g = 0; options.full_power && g < carrier.groups(); ++g)
      carrier.mix(g, ComplexMatrix(carrier.beams[g]), turns, carrier.beams[g]);
    carrier.write(&point.beamformers[s * size]);
    if (options.heard != nullptr) (*options.heard)[s] = std::move(heard);
  });
  point.rates = rates.rowwise().sum() * band_.to_bit();
  return point;
}

}  // namespace paretobeam
