#include "optimum/ascent.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace paretobeam {
namespace {

// lambda moves once mu's gap is this share of its own. Exact Newton steps on mu are cheap enough to
// settle it far better, which keeps a user who is about to switch on from misleading lambda.
constexpr double kMuSettled = 0.3;
constexpr double kMuSettledExactly = 0.003;
// The barrier that keeps mu positive leaves this part of that share open.
constexpr double kBarrierShare = 0.3;
// A step leaves each mu_k at least this share of itself.
constexpr double kLeastMuKept = 0.01;
constexpr int kMostHalvings = 12;
// A step on lambda that raised the best value is shortened by this factor, down to the next length.
constexpr double kRetreat = 0.3;
constexpr double kShortestStride = 1e-3;
// The augmented Lagrangian's penalty on a missed log SINR, in units of the price. A stiffer one
// would couple the users more than the diagonal Hessian can bear.
constexpr double kPenalty = 1;

}  // namespace

Ascent::Ascent(const Problem<double>& problem)
    : directions(problem, newton_route(problem.layout)),
      uplink(problem.layout),
      gradient(problem.layout.users),
      users_(problem.layout.users),
      limits_(problem.layout.limits),
      step_(problem.layout),
      response_{Matrix(limits_, users_), Matrix(limits_, users_)},
      lu_(users_),
      hessian_(users_, users_),
      bend_(users_),
      normal_(users_),
      change_(users_),
      multipliers_(users_) {
  const Layout& layout = problem.layout;
  if (limits_ > 1 && !layout.dense_hessian()) mixer_ = std::make_unique<PriceMixer>(limits_);
  for (Index k = 0; layout.successive && k < users_; ++k) forms_.emplace_back(layout.groups[k]);
}

void Ascent::start(const Utility& utility, const Vector& from) {
  utility_ = &utility;
  z = from;
  for (Index k = 0; k < users_; ++k) {
    if (!utility.wants(k) || directions.problem.unreachable(k)) z[k] = 0;
  }
  step_.reset();
  if (mixer_) mixer_->reset();
  multipliers_.setZero();
  penalty_ = length_ = 0;
  evaluations = 0;
  evaluate();
  if (utility.guarantees()) {
    penalty_ = kPenalty * price / std::sqrt(static_cast<double>(users_));
    evaluate();
  }
  balance();
}

// gamma_k = mu_k / f_k, and f_k grows with mu_j by what beam k leaks to user j.
void Ascent::evaluate() {
  ++evaluations;
  poll();
  z.head(users_) /= z.head(users_).sum();
  z.tail(limits_) /= z.tail(limits_).sum();
  directions.compute(z);
  value = missed_ = 0;
  gradient.setZero();
  for (Index k = 0; k < users_; ++k) {
    const double gamma = uplink.targets[k] = directions.gamma(z, k);
    bend_[k] = 1;
    if (!(gamma > 0)) continue;
    const auto shape = utility_->shape(gamma);
    const double weight = utility_->weights()[k];
    double slope = weight * shape.slope;
    double bend = weight * shape.bend;
    value += weight * shape.value;
    if (utility_->floor()[k] > 0 && penalty_ > 0) {
      const double spare = std::log(gamma / utility_->floor()[k]);
      const double pull = std::max(0.0, multipliers_[k] - penalty_ * spare);
      value -= pull * pull / (2 * penalty_);
      missed_ += std::max(pull, multipliers_[k]) * std::abs(pull - multipliers_[k]) / penalty_;
      slope += pull / gamma;
      bend += (pull + (pull > 0 || weight == 0 ? penalty_ : 0)) / (gamma * gamma);
    }
    const double c = 1 / directions.f[k];
    gradient -= slope * gamma * c * directions.leak().col(k);
    gradient[k] += slope * c;
    bend_[k] = bend * c * c;
  }
  price = gradient.dot(z.head(users_));
  mu_gap = 0;
  for (Index k = 0; k < users_; ++k) {
    if (z[k] > 0) mu_gap = std::max(mu_gap, gradient[k] - price);
  }
}

void Ascent::balance() {
  lambda_gap = kInfinity;
  if (uplink.meet(directions) == 0) return;
  uplink.charge(directions.price);
  lambda_gap = limits_ > 1 ? price * std::max(0.0, uplink.violation()) : 0;
}

void Ascent::update_multipliers() {
  for (Index k = 0; k < users_; ++k) {
    if (!(utility_->floor()[k] > 0)) continue;
    const double spare = std::log(uplink.targets[k] / utility_->floor()[k]);
    multipliers_[k] = std::max(0.0, multipliers_[k] - penalty_ * spare);
  }
  evaluate();
}

// Minus the Hessian in mu, with a primal-dual barrier. Under dirty-paper coding the sum rate is
// sum_k (w_k - w_(k+1)) log det Psi_k, which gives it exactly. Otherwise it is each user's own
// bend.
void Ascent::factorise(double tau) {
  hessian_.setZero();
  if (forms_.empty()) hessian_.diagonal() = bend_;
  const Vector& weights = utility_->weights();
  for (Index k = 0; k < length(forms_); ++k) {
    const double weight =
        (weights[k] - (k + 1 < users_ ? weights[k + 1] : 0)) * std::numbers::log2e;
    if (weight == 0) continue;
    forms_[k].of_atoms(directions.factor(k));
    const Group& group = directions.layout.groups[k];
    for (Index b = 0; b < group.listeners; ++b) {
      for (Index a = 0; a < group.listeners; ++a) {
        hessian_(group.owner[a], group.owner[b]) += weight * power_of(forms_[k].atoms()(a, b));
      }
    }
  }
  // In relative changes of mu, so that the users who take no part drop out.
  for (bool whole : {true, false}) {
    for (Index j = 0; j < users_; ++j) {
      for (Index i = 0; i < users_; ++i)
        lu_.column(j)[i] = whole || i == j ? z[i] * hessian_(i, j) * z[j] : 0;
      lu_.column(j)[j] += z[j] > 0 ? std::max(z[j] * (price - gradient[j]), tau) : 1;
    }
    if (lu_.factorise() > 0) break;
  }
  normal_ = z.head(users_);
  lu_.solve(normal_.data());
}

// From a gradient in relative changes to the relative step that keeps the sum of mu.
void Ascent::solve(Vector& x) const {
  lu_.solve(x.data());
  x -= normal_ * (z.head(users_).dot(x) / z.head(users_).dot(normal_));
}

bool Ascent::move_mu(double tau) {
  factorise(tau);
  for (Index k = 0; k < users_; ++k) change_[k] = z[k] > 0 ? z[k] * (gradient[k] - price) + tau : 0;
  solve(change_);
  before_ = z;
  const double origin = value;
  for (int halvings = 0; halvings < kMostHalvings; ++halvings, change_ /= 2) {
    z.head(users_) = before_.head(users_).array() * (1 + change_.array()).max(kLeastMuKept);
    evaluate();
    double barrier = 0;
    for (Index k = 0; k < users_; ++k) barrier += z[k] > 0 ? tau * std::log(z[k] / before_[k]) : 0;
    if (value + barrier >= origin - 1e-13 * (std::abs(origin) + price)) return true;
  }
  z = before_;
  evaluate();
  return false;
}

// Newton's step on lambda also needs how the best mu, and with it the usage, responds.
void Ascent::move_lambda(double tau) {
  if (mixer_ && mixer_->advance(z.tail(limits_), uplink.usage, uplink.spent)) {
    step_.plan(directions, z, uplink, mixer_->change);
    for (Index m = 0; m < z.size(); ++m) z[m] = z[m] > 0 ? step_.at(m) : 0;
    evaluate();
    return;
  }
  factorise(tau);
  for (Index j = 0; j < users_; ++j) {
    for (Index k = 0; k < users_; ++k) {
      const double relative =
          z[k] > 0 ? (k == j ? 1 : 0) - z[j] * directions.g(j, k) / directions.f[k] : 0;
      change_[k] = uplink.interference[k] * relative;
    }
    uplink.downlink_response(change_.data());
    multiply_rows(&response_.right(0, j), directions.g, users_, limits_, change_.data());
  }
  for (Index l = 0; l < limits_; ++l) {
    change_ = price * response_.right.row(l);
    solve(change_);
    response_.left.row(l) = change_;
  }
  step_.plan_newton(directions, z, uplink, 1.0, &response_);
  origin_ = z;
  for (Index m = 0; m < z.size(); ++m) z[m] = z[m] > 0 ? step_.at(m) : 0;
  for (Index k = 0; k < users_; ++k) {
    z[k] *= std::max(kLeastMuKept,
                     1 - response_.left.col(k).dot(z.tail(limits_) - origin_.tail(limits_)));
  }
  stride_ = z - origin_;
  ceiling_ = value + mu_gap;
  length_ = 1;
  evaluate();
}

// Whether lambda's barrier function is certainly higher here than where the step began.
bool Ascent::overshot() const {
  if (length_ < kShortestStride) return false;
  const double barrier = (z.tail(limits_).array() / origin_.tail(limits_).array()).log().sum();
  return value - ceiling_ > price * std::max(0.0, step_.tau() * barrier) + 1e-13 * std::abs(value);
}

bool Ascent::step(double accuracy) {
  if (!(mu_gap + lambda_gap + missed_ > accuracy) || !(lambda_gap < kInfinity) || !(price > 0))
    return false;
  const double others = std::max({lambda_gap, missed_, accuracy});
  const double settled = forms_.empty() ? kMuSettled : kMuSettledExactly;
  const double tau = kBarrierShare * settled * std::min(std::max(mu_gap, others), price) /
                     static_cast<double>(users_);
  bool moved = true;
  if (overshot()) {
    length_ *= kRetreat;
    z = origin_ + length_ * stride_;
    evaluate();
  } else if (mu_gap > settled * others) {
    moved = move_mu(tau);
  } else if (missed_ > lambda_gap) {
    length_ = 0;
    update_multipliers();
  } else {
    move_lambda(tau);
  }
  balance();
  return moved;
}

}  // namespace paretobeam
