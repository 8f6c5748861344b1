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
    if (places != nullptr && std::ranges::is_sorted(*places)) {  // No later user is disturbed.
      for (Index a = 0; a < members; a += 2 * rows) {
        const Index count = std::min(2 * rows, members - a);
        blocked::assign_product(amplitudes.block(a, a, count, members - a),
                                model.rows.middleRows(a, count),
                                carrier.beams[g].rightCols(members - a));
      }
    } else {
      blocked::assign_product(amplitudes, model.rows.topRows(amplitudes.rows()), carrier.beams[g]);
    }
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

BandPoint measure(const Band& band, const Complex* beamformers, const Listening& options) {
  const Index size = band.beam_size();
  const Index count = band.users * band.streams;
  Matrix usage(band.layout.limits, band.subcarriers);
  MatrixOf<bool> reached = MatrixOf<bool>::Constant(band.users, band.subcarriers, false);
  for_each_carrier(band, band.layout, [&](Carrier& carrier, Index s) {
    carrier.read(beamformers + s * size, 1);
    usage.col(s) = carrier.usage();
    for (Index row = 0; row < band.layout.users; ++row) {
      if (!carrier.problem.unreachable(row)) reached(row / band.rows, s) = true;
    }
  });
  BandPoint point{ComplexVector(band.subcarriers * size), Vector(band.subcarriers * count),
                  Vector(), usage.rowwise().sum(), reached.rowwise().any()};
  const double scale =
      options.full_power ? reciprocal_or_zero(point.usage.maxCoeff() * kJustOver) : 1;
  point.usage *= scale;

  Table rates(band.users, band.subcarriers);
  if (options.heard != nullptr) options.heard->resize(band.subcarriers);
  for_each_carrier(band, band.layout, [&](Carrier& carrier, Index s) {
    if (band.subcarriers > 1) carrier.read(beamformers + s * size, 1);
    for (ComplexMatrix& beams : carrier.beams)
      Vector::Map(reinterpret_cast<double*>(beams.data()), 2 * beams.size()) *= std::sqrt(scale);
    Heard heard = listen(carrier, options.places);
    const Spectrum streams = streams_of(heard);
    const auto sinr = streams.values.leftCols(band.streams);
    Table::Map(&point.sinr[s * count], band.streams, band.users) = sinr.transpose();
    rates.col(s) = sinr.log1p().rowwise().sum();
    const ComplexMatrix turns = streams.vectors.side_by_side();
    if (options.full_power) carrier.mix_beams(turns);
    carrier.write(&point.beamformers[s * size]);
    if (options.heard != nullptr) (*options.heard)[s] = std::move(heard);
  });
  point.rates = rates.rowwise().sum() * band.to_bit();
  return point;
}

}  // namespace paretobeam
