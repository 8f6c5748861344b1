#include "streams/stream_moves.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// The chances that a change only switches a stream off, that it only switches one on, and that
// another change follows.
constexpr double kOnlyOff = 0.2;
constexpr double kOnlyOn = 0.2;
constexpr double kAnotherChange = 0.35;
// The chance that a stream is handed back on another subcarrier.
constexpr double kHandedBack = 0.6;
constexpr double kUnequalDecades = 3;
constexpr double kShakenDecades = 2;
// As a share of the mean power of a stream.
constexpr double kNewStreamPower = 0.01;
// The chances that the last of several streams is graded weak, and any other. The most by which
// they are lies in this range.
constexpr double kLastIsWeak = 0.5;
constexpr double kOtherIsWeak = 0.2;
constexpr double kLeastGradeDecades = 1;
constexpr double kMostGradeDecades = 3.5;
constexpr int kMostTurnedUsers = 3;

}  // namespace

// NOLINTNEXTLINE(bugprone-random-generator-seed): every run has to make the same choices
StreamMoves::StreamMoves(const Band& band, const Utility& utility)
    : band_(band), utility_(utility), most_(band.users) {
  for (Index k = 0; k < band.users; ++k)
    most_[k] = utility.wants(k) ? static_cast<int>(band.layout.streams[k]) : 0;
}

double StreamMoves::uniform() {
  return static_cast<double>(choices_()) / std::minstd_rand::modulus;
}

Index StreamMoves::pick(const Eigen::ArrayX<bool>& can) {
  auto left = static_cast<Index>(uniform() * static_cast<double>(can.count()));
  for (Index k = 0; k < can.size(); ++k) {
    if (can[k] && left-- == 0) return k;
  }
  return -1;
}

StreamCounts StreamMoves::at_most(int streams) const {
  return most_.min(streams).replicate(1, band_.subcarriers);
}

StreamCounts StreamMoves::any_equal_number() {
  return at_most(1 + static_cast<int>(uniform() * most_.maxCoeff()));
}

StreamCounts StreamMoves::next_equal_number() {
  equal_number_ = equal_number_ % std::max(most_.maxCoeff() - 1, 2) + 1;
  return at_most(equal_number_);
}

StreamCounts StreamMoves::one_more_each(const StreamCounts& counts) const {
  return (counts + 1).min(at_most(most_.maxCoeff()));
}

void StreamMoves::change_everywhere(StreamCounts& counts) {
  for (auto own : counts.colwise()) {
    do {
      const double kind = uniform();
      const Index off = kind < 1 - kOnlyOn && own.sum() > 1 ? pick(own > 0) : -1;
      Eigen::ArrayX<bool> room = own < most_;
      if (off >= 0) room[off] = false;
      const Index on = kind > kOnlyOff ? pick(room) : -1;
      if (off >= 0) --own[off];
      if (on >= 0) ++own[on];
    } while (uniform() < kAnotherChange);
  }
}

void StreamMoves::trade(StreamCounts& counts) {
  const Index s = pick(counts.colwise().sum().transpose() > 0);
  if (s < 0) return;
  const Index giver = pick(counts.col(s) > 0);
  Eigen::ArrayX<bool> room = counts.col(s) < most_;
  room[giver] = false;
  const Index taker = pick(room);
  if (taker < 0) return;
  const Index back = pick((counts.row(taker) > 0 && counts.row(giver) < most_[giver]).transpose());
  const auto hand = [&](Index from, Index to, Index on) {
    --counts(from, on);
    ++counts(to, on);
  };
  hand(giver, taker, s);
  if (back >= 0 && uniform() < kHandedBack) hand(taker, giver, back);
}

void StreamMoves::shuffle(StreamCounts& counts) {
  for (auto own : counts.colwise()) {
    const int total = std::max(own.sum() + static_cast<int>(3 * uniform()) - 1, 1);
    own.setZero();
    while (own.sum() < std::min(total, most_.sum())) ++own[pick(own < most_)];
  }
}

Spectrum StreamMoves::random_matrices() {
  const Table entries =
      Table::NullaryExpr(band_.users, band_.rows * band_.rows, [&] { return uniform() - 0.5; });
  return Spectrum(outer_square(Stack::hermitian(entries, band_.rows)));
}

void StreamMoves::turn_all(BandParameters& parameters) {
  for (Covariances& x : parameters.x) x.basis = random_matrices().vectors;
}

void StreamMoves::turn_a_few(Covariances& x, const StreamCounts& counts) {
  Table turned = Table::Zero(band_.users, 1);
  for (auto left = static_cast<int>(uniform() * kMostTurnedUsers); left >= 0; --left) {
    const Index k = pick(counts.col(0) > 0 && turned.col(0) == 0);
    if (k >= 0) turned(k, 0) = 1;
  }
  const Stack random = random_matrices().vectors;
  x.basis = x.basis.times_diagonal(1 - turned).add(random.times_diagonal(turned));
}

BandParameters StreamMoves::random_start() {
  BandParameters drawn = BandParameters::even(band_, utility_);
  for (Covariances& x : drawn.x) {
    const Spectrum random = random_matrices();
    const Table shares = random.values.square() * band_.allowed * x.mu;
    x = {random.vectors, shares * (x.mu.sum() / shares.sum())};
  }
  return drawn;
}

ComplexVector StreamMoves::random_beams() {
  ComplexVector beams(band_.subcarriers * band_.beam_size());
  for (Complex& entry : beams) entry = {uniform() - 0.5, uniform() - 0.5};
  return beams;
}

void StreamMoves::lower_randomly(Table& powers, double most_decades) {
  for (double& power : powers.reshaped()) power *= std::pow(10, -most_decades * uniform());
}

BandParameters StreamMoves::unequal_start(const StreamCounts& counts) {
  BandParameters drawn = BandParameters::even(band_, utility_);
  turn_all(drawn);
  for (Index s = 0; s < band_.subcarriers; ++s) {
    drawn.x[s].mu = first_streams(counts.col(s), band_.rows);
    lower_randomly(drawn.x[s].mu, kUnequalDecades);
  }
  return drawn;
}

Grades StreamMoves::random_grades(const StreamCounts& counts) {
  Grades grades(band_);
  const double decades = between(kLeastGradeDecades, kMostGradeDecades);
  for (Table* side : {&grades.downlink, &grades.uplink}) {
    for (Index k = 0; k < band_.users; ++k) {
      for (Index d = 0; d < counts(k, 0); ++d) {
        if (chance(d > 0 && d + 1 == counts(k, 0) ? kLastIsWeak : kOtherIsWeak))
          side->row(k).tail(band_.rows - d) *= std::pow(10, -between(decades / 2, decades));
      }
    }
  }
  return grades;
}

void StreamMoves::shake_powers(Covariances& x, const StreamCounts& counts) {
  const double weak = kNewStreamPower * x.mu.sum() / std::max(counts.sum(), 1);
  x.mu = (x.mu + weak) * first_streams(counts.col(0), band_.rows);
  x.mix = {};
  lower_randomly(x.mu, kShakenDecades);
}

}  // namespace paretobeam
