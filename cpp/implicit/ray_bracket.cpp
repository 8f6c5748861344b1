#include "implicit/ray_bracket.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// A warm start takes in this share of the even parameters, as one near 0 would be slow to return.
constexpr double kWarmBlend = 0.003;

// Power control's precision. In the end it is a small share of the tolerance. Until then it need
// only be well ahead of the Newton method, whose error squares.
constexpr double kPrecisionPerTolerance = 0.003;
constexpr double kPrecisionPerSquaredGap = 1e-3;

// The uplink's discount on its targets uses this share of the tolerance, and never distorts them by
// more than kMostDiscount.
constexpr double kDiscountPerTolerance = 0.03;
constexpr double kMostDiscount = 1e-3;
// It has to exceed rounding. That floor starts at a few units in the last place, and grows while a
// settled mu proves nothing, up to the rounding of a factorisation that lost half of its digits.
constexpr double kFirstLeastDiscount = 1e-15;
constexpr double kLastLeastDiscount = 1e-7;
constexpr double kLeastDiscountGrowth = 4;
constexpr double kMismatchAtRest = 1e-8;

// A probe stays this share of the tolerance inside the proven end, so that its program has an
// interior and its beams can still close the bracket.
constexpr double kProbeMargin = 0.2;

constexpr int kSalvageSteps = 10;

// Above any relative width: the bracket lacks one of its ends.
constexpr double kOpenWidth = 2;

}  // namespace

RayBracket::RayBracket(const Layout& layout)
    : Bracket(layout), ray(layout.users), slope_(layout.users) {}

void RayBracket::reset() {
  lower = position_ = ray.origin();
  upper = kInfinity;
  discount_ = downlink_leverage_ = 0;
  least_discount_ = kFirstLeastDiscount;
  progress_ = 1;
  beamformers.zero = true;
  certificate.setOnes();
  normalise(certificate);
}

void RayBracket::first_parameters(Vector& z, bool warm) const {
  if (warm) {
    z += kWarmBlend * certificate;
  } else {
    z = certificate;
  }
}

void RayBracket::normalise(Vector& z) const {
  for (Index k = 0; k < users_; ++k) z[k] = ray.wants(k) ? z[k] : 0;
  normalise_parts(z, users_);
}

double RayBracket::width() const {
  if (upper < 0) return 0;
  if (lower < 0 || upper == kInfinity) return kOpenWidth;
  return upper > lower ? (upper - lower) / std::max(upper, least_scale) : 0;
}

double RayBracket::precision() const {
  return std::max(kPrecisionPerTolerance * tolerance,
                  ray.simple() ? kPrecisionPerSquaredGap * progress_ * progress_ : 0);
}

// Returns the position that gamma(z) reaches, and the one that z proves.
std::pair<double, double> RayBracket::certify(const Directions<double>& directions,
                                              const Vector& z) {
  double proven = -kInfinity;
  double safe = kInfinity;
  for (Index k = 0; k < users_; ++k) {
    if (!ray.wants(k)) continue;
    const double x = ray.position(k, directions.gamma(z, k));
    safe = std::min(safe, x);
    if (z[k] > 0) proven = std::max(proven, directions.f[k] > 0 ? x : kInfinity);
  }
  if (proven < upper) {
    upper = proven;
    certificate = z;
  }
  return {safe < kInfinity ? safe : ray.origin(), proven};
}

void RayBracket::salvage(Directions<double>& directions, Vector& z) {
  normalise(z);
  directions.compute(z);
  certify(directions, z);
  // Exact power control would cost many evaluations for many users. These steps balance the SINRs
  // against gamma, at the tightest limit.
  Vector powers = Vector::Ones(users_);
  Vector load(z.size());
  const auto measure = [&] {
    directions.load(powers, load);
    const double scale = reciprocal_or_zero(load.tail(z.size() - users_).maxCoeff());
    powers *= scale;
    load *= scale;
  };
  measure();
  for (int step = 0; step < kSalvageSteps; ++step) {
    for (Index k = 0; k < users_; ++k) powers[k] = directions.gamma(z, k) * (1 + load[k]);
    measure();
  }
  double x = kInfinity;
  for (Index k = 0; k < users_; ++k) {
    if (ray.wants(k)) x = std::min(x, ray.position(k, directions.sinr(k, powers[k], load[k], 1)));
  }
  if (!(x > lower)) return;
  lower = x;
  directions.keep(powers, beamformers);
}

Outlook RayBracket::review(const Directions<double>& directions, const Vector& z) {
  const auto [safe, proven] = certify(directions, z);
  const double guess = std::min(position_, proven);
  position_ = uplink.balance_uplink(directions, ray, directions.price, 1,
                                    {safe, guess, precision(), discount_});
  Outlook outlook{
      .value = position_, .slope = uplink.slope / uplink.spent, .excess = upper - position_};
  compare_with_uplink(directions, z, outlook);
  outlook.tolerance = tolerance * std::max(std::abs(position_), least_scale);
  progress_ = std::min(1.0, uplink.violation() / (outlook.slope * position_));
  // A user whose target barely moves with the position must end up strictly below that target, or
  // the certificate proves nothing. So the uplink aims low, by too little to hold the bracket open.
  if (!ray.simple()) {
    const double leverage = std::max(uplink.leverage(), downlink_leverage_);
    const double room = outlook.tolerance / leverage;
    // If mu has settled and still proves nothing, rounding is larger than the discount.
    if (proven == kInfinity && outlook.mismatch < kMismatchAtRest)
      least_discount_ = std::min(kLeastDiscountGrowth * least_discount_, kLastLeastDiscount);
    discount_ = std::max(room > 0 ? std::min(kDiscountPerTolerance * room, kMostDiscount) : 0,
                         least_discount_);
  }
  return outlook;
}

double RayBracket::offer(const Gains<double>& gains) {
  const double x = downlink_.balance_downlink(
      gains, ray, {ray.origin(), std::min(position_, upper), precision()});
  downlink_leverage_ = downlink_.leverage();
  if (x > lower) {
    lower = x;
    gains.keep(downlink_.powers, beamformers);
  }
  return x;
}

void RayBracket::probe(double share, Vector& targets) {
  const double top = upper < kInfinity ? upper : position_;
  const double margin = kProbeMargin * tolerance * std::abs(top);
  ray.targets(top - std::max(margin, share * (top - lower)), targets, slope_);
}

}  // namespace paretobeam
