#include "optimum/ascent.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// The value's error is of second order in mu's, but of first order in lambda's.
constexpr double kMuConverged = 1e-7;
constexpr double kLambdaConverged = 1e-11;
// A ray takes the first-order error away, and leaves the square of this one.
constexpr double kSettledError = 1e-5;

constexpr int kBarredSteps = 4;
constexpr int kMostSteps = 400;
// After this many steps without progress all gains are cut, and after twice as many it gives up.
constexpr int kIdleAscentSteps = 12;
// A rise of the value by this share of the worth is progress.
constexpr double kRealRise = 1e-7;

// A gain on mu is the share of the way to the reply. One of 1 on lambda is the root of the usage,
// which is right while antennas abound; where distortion rules, the usage responds far less.
struct GainRange {
  double first, least, most, growth, cut;
};
constexpr GainRange kMuGain{.first = 0.5, .least = 0.05, .most = 1, .growth = 1.2, .cut = 0.6};
constexpr GainRange kLambdaGain{.first = 1, .least = 0.3, .most = 30, .growth = 1.3, .cut = 0.5};
// In logarithms: the most that a price moves in a step.
constexpr double kLongestPriceStep = 2;
// A price stays above this share of the error, or it would take long to come back.
constexpr double kLeastPricePerError = 1e-4;

// Mixing needs the users' roles to be settled, which they mostly are at this error.
constexpr double kMixingError = 0.01;
// A mixed step that raises the error by this factor is taken back, and so many plain ones follow.
constexpr double kMixingFailed = 2;
constexpr int kPlainSteps = 3;

// The value seldom rises by more than this many times what the next step can see.
constexpr double kGainsToGo = 10;

}  // namespace

Ascent::Ascent(const Problem<double>& problem)
    : directions(problem),
      gamma(problem.layout.users),
      powers(problem.layout.users),
      users_(problem.layout.users),
      limits_(problem.layout.limits),
      sinr_(users_),
      anderson_(users_ + limits_),
      lu_(users_) {
  for (Vector* v : {&load_, &x_, &residual_, &gain_, &last_residual_, &step_, &metric_})
    v->resize(users_ + limits_);
}

void Ascent::start(const Utility& utility, const Vector& from, std::optional<Index> barred) {
  utility_ = &utility;
  barred_ = barred;
  z = from;
  for (Index k = 0; k < users_; ++k) {
    const bool needed = utility.kind() != Utility::Kind::kSum || utility.floor()[k] > 0;
    if (needed && z[k] == 0) z[k] = 1 / static_cast<double>(users_);
    if (!utility.wants(k) || directions.problem.unreachable(k) || k == barred) z[k] = 0;
  }
  if (!(z.head(users_).sum() > 0)) {
    for (Index k = 0; k < users_; ++k) z[k] = utility.wants(k) && k != barred ? 1 : 0;
  }
  steps = progressed_ = plain_until_ = 0;
  best_value = -kInfinity;
  best_z_ = z;
  least_error_ = kInfinity;
  most_gain_ = 1;
  gain_.head(users_).setConstant(kMuGain.first);
  gain_.tail(limits_).setConstant(kLambdaGain.first);
  last_residual_.setZero();
  anderson_.reset();
  evaluate();
}

void Ascent::return_to_best() {
  if (value == best_value && z == best_z_) return;
  z = best_z_;
  evaluate();
}

bool Ascent::settled() const { return mu_error_ + lambda_error_ <= kSettledError; }

bool Ascent::converged() const {
  return mu_error_ <= kMuConverged && lambda_error_ <= kLambdaConverged;
}

double Ascent::promise() const {
  if (steps < kBarredSteps + (barred_ ? 2 : 0)) return kInfinity;
  return kGainsToGo * (regret_ + rise_) + lambda_error_ * worth_;
}

void Ascent::evaluate() {
  value = -kInfinity;
  poll();
  normalise_parts(z, users_);
  directions.compute(z);
  for (Index k = 0; k < users_; ++k) {
    gamma[k] = directions.gamma(z, k);
    powers[k] = gamma[k] > 0 ? utility_->weights()[k] * utility_->shape(gamma[k]).slope * gamma[k] /
                                   directions.f[k]
                             : 0;
  }
  const bool minima_met = !utility_->guarantees() || hold_minima();
  directions.load(powers, load_);
  price_ = z.tail(limits_).dot(load_.tail(limits_));
  worth_ = price_ + z.head(users_).dot(load_.head(users_));
  const double tightest = load_.tail(limits_).maxCoeff();
  for (Index k = 0; k < users_; ++k) sinr_[k] = directions.sinr(k, powers[k], load_[k], tightest);
  if (minima_met) value = utility_->score(sinr_);
  rise_ = std::max(value - best_value, 0.0);
  if (value > best_value) {
    best_value = value;
    best_z_ = z;
  }
  reply(minima_met);
  measure_errors();
}

// Raises the powers of the users who would miss their minimum under the merged limit, until they
// just meet it. That is a linear system for those held, and each solution can only add to them.
// False, with powers for the minima alone, if these directions cannot meet them.
bool Ascent::hold_minima() {
  const Vector& floor = utility_->floor();
  const auto cost = [&](Index k, Index j) { return directions.g(k, j) + directions.price[j]; };
  held_.assign(users_, false);
  while (true) {
    directions.load(powers, load_);
    const double price = directions.price.dot(powers);
    bool grown = false;
    for (Index k = 0; k < users_; ++k) {
      if (held_[k] || !(powers[k] < floor[k] * (price + load_[k]))) continue;
      held_[k] = grown = true;
    }
    if (!grown && price > 0) return true;
    for (Index j = 0; j < users_; ++j) {
      for (Index k = 0; k < users_; ++k)
        lu_.column(j)[k] = (k == j ? 1 : 0) - (held_[k] ? floor[k] * cost(k, j) : 0);
      if (held_[j]) powers[j] = 0;
    }
    if (!grown || lu_.factorise() == 0) break;
    lu_.solve(powers.data());
  }
  powers = floor;
  return false;
}

void Ascent::reply(bool minima_met) {
  auto wanted = residual_.head(users_);
  for (Index k = 0; k < users_; ++k) {
    const double f = directions.f[k];
    const bool free = minima_met && utility_->counts(k) && f > 0 &&
                      !(k == barred_ && steps < kBarredSteps);
    const double sinr =
        free ? utility_->sinr_at_slope((price_ + load_[k]) * f / utility_->weights()[k]) : 0;
    wanted[k] = std::max(sinr, utility_->floor()[k]) * f;
    if (!minima_met && wanted[k] == 0) wanted[k] = z[k] / 2;
  }
  // At the lowest SNRs, rounding can leave everyone below the water.
  const double sum = wanted.sum();
  wanted = sum > 0 ? Vector(wanted / sum - z.head(users_)) : Vector::Zero(users_);
  x_ << z.head(users_), z.tail(limits_).array().log();
  residual_.tail(limits_) = (0.5 * (load_.tail(limits_) / price_).array().log())
                                .max(-kLongestPriceStep)
                                .min(kLongestPriceStep);
}

void Ascent::measure_errors() {
  mu_error_ = regret_ = 0;
  for (Index k = 0; k < users_; ++k) {
    const double cost = price_ + load_[k];
    // Roughly the bend of the user's own term.
    metric_[k] = cost * reciprocal_or_zero(z[k] + std::min(directions.f[k], 1.0));
    mu_error_ += cost * std::abs(residual_[k]) / worth_;
    regret_ += metric_[k] * residual_[k] * residual_[k] / 2;
  }
  metric_.tail(limits_) = price_ * z.tail(limits_);
  lambda_error_ = std::max(load_.tail(limits_).maxCoeff() - price_, 0.0) / worth_;
}

void Ascent::adapt_gains() {
  for (Index m = 0; m < gain_.size(); ++m) {
    const GainRange& range = m < users_ ? kMuGain : kLambdaGain;
    const double factor = residual_[m] * last_residual_[m] >= 0 ? range.growth : range.cut;
    const double most = std::max(range.least, range.most * most_gain_);
    gain_[m] = std::clamp(gain_[m] * factor, range.least, most);
  }
}

// Mixing aims at any stationary point, so its step counts only if mu goes uphill. A user who is on
// its way out, and a limit that is far from tight, keep their plain steps.
bool Ascent::mix() {
  Vector& mixed = last_residual_ = step_;
  if (!anderson_.mix(metric_, gain_.array(), mixed)) return false;
  for (Index k = 0; k < users_; ++k) {
    const bool leaving = z[k] + residual_[k] <= 0;
    mixed[k] = leaving ? step_[k] : std::max(mixed[k], -0.9 * z[k]);
  }
  for (Index m = users_; m < mixed.size(); ++m) {
    if (std::abs(residual_[m]) > 0.1) mixed[m] = step_[m];
  }
  if (!(mixed.cwiseProduct(metric_).dot(residual_) > 0)) return false;
  step_.swap(mixed);
  return true;
}

void Ascent::move(const Vector& from) {
  const double error = std::min(mu_error_ + lambda_error_, 1.0);
  const double least = kLeastPricePerError * error / static_cast<double>(limits_);
  const auto change = step_.tail(limits_).array().max(-kLongestPriceStep).min(kLongestPriceStep);
  z.head(users_) = (from.head(users_) + step_.head(users_)).cwiseMax(0);
  z.tail(limits_) = (from.tail(limits_).array() * change.exp()).max(least);
  ++steps;
  evaluate();
}

bool Ascent::step() {
  const double error = mu_error_ + lambda_error_;
  if (converged() || !std::isfinite(error) || steps >= kMostSteps) return false;
  if (error < least_error_ / 2 || rise_ > kRealRise * worth_) progressed_ = steps;
  if (progressed_ == steps) least_error_ = std::min(least_error_, error);
  const int idle = steps - progressed_;
  if (idle >= 2 * kIdleAscentSteps) return false;
  if (idle == kIdleAscentSteps) most_gain_ /= 3;

  if (steps > 0) adapt_gains();
  step_ = gain_.cwiseProduct(residual_);
  const bool near = error < kMixingError && steps >= plain_until_;
  if (!near) anderson_.reset();
  anderson_.remember(x_, residual_);
  const bool mixed = mix();
  last_residual_ = residual_;
  origin_ = z;
  move(origin_);
  if (mixed && !(mu_error_ + lambda_error_ < kMixingFailed * error)) {
    plain_until_ = steps + kPlainSteps;
    step_ = gain_.cwiseProduct(last_residual_);
    move(origin_);
  }
  return true;
}

}  // namespace paretobeam
