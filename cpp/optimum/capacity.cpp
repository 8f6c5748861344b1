#include "optimum/capacity.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "implicit/bracket.hpp"
#include "optimum/margins.hpp"

namespace paretobeam {
namespace {

constexpr int kMostCapacityIterations = 600;
// lambda moves once mu's gap is this share of its own. Newton steps on mu are cheap enough to
// settle it that well, which keeps a user who is about to switch on from misleading lambda.
constexpr double kMuSettled = 0.003;
// The barrier that keeps mu positive leaves this part of that share open.
constexpr double kBarrierShare = 0.3;
// A step leaves each mu_k at least this share of itself.
constexpr double kLeastMuKept = 0.01;
constexpr int kMostHalvings = 12;
// Values that differ by this share count as equal.
constexpr double kSameValue = 1e-13;

}  // namespace

Capacity::Capacity(const Problem<double>& problem)
    : users_(problem.layout.users),
      limits_(problem.layout.limits),
      directions_(problem, newton_route(problem.layout)),
      uplink_(problem.layout),
      descent_(problem.layout),
      response_{Matrix(limits_, users_), Matrix(limits_, users_)},
      lu_(users_),
      beamformers_(problem.layout),
      gradient_(users_),
      hessian_(users_, users_),
      normal_(users_),
      change_(users_),
      sinr_(users_) {
  const Layout& layout = problem.layout;
  if (limits_ > 1 && !layout.dense_hessian()) mixer_ = std::make_unique<PriceMixer>(limits_);
  for (const Group& group : layout.groups) forms_.emplace_back(group);
}

void Capacity::narrow(const VectorView& weights, double tolerance, double enough) {
  weights_ = weights;
  tolerance_ = tolerance;
  enough_ = enough;
  z_ = certificate = even_parameters(directions_.layout);
  for (Index k = 0; k < users_; ++k) {
    if (weights[k] == 0 || directions_.problem.unreachable(k)) z_[k] = weights_[k] = 0;
  }
  lower = 0;
  upper = weights_.maxCoeff() > 0 ? kInfinity : 0;
  beamformers_.zero = true;
  if (upper == 0) return;
  if (mixer_) mixer_->reset();
  value_before_ = -kInfinity;
  descent_.run(
      z_, [&](int iteration) { return look(iteration); }, [&] { move_mu(); },
      [&] { move_lambda(); });
}

Verdict Capacity::conclude(Evaluator& evaluator) {
  evaluator.run_at_full_power(beamformers_);
  lower = rate(evaluator.sinr());
  if (lower > upper * kCrossed) upper = kInfinity;
  upper = std::max(upper, lower);
  return {lower, upper, upper - lower <= goal() ? Status::kSolved : Status::kInaccurate};
}

double Capacity::rate(const Vector& sinr) const {
  return (weights_.array() * sinr.array().log1p()).sum() * std::numbers::log2e;
}

// gamma_k = mu_k / f_k, and f_k grows with mu_j by what beam k leaks to user j.
void Capacity::evaluate() {
  normalise_parts(z_, users_);
  directions_.compute(z_);
  gradient_.setZero();
  for (Index k = 0; k < users_; ++k) {
    const double gamma = uplink_.targets[k] = directions_.gamma(z_, k);
    if (!(gamma > 0)) continue;
    const double slope = weights_[k] * std::numbers::log2e / (z_[k] + directions_.f[k]);
    gradient_ -= slope * gamma * directions_.leak().col(k);
    gradient_[k] += slope;
  }
  value_ = rate(uplink_.targets);
  price_ = gradient_.dot(z_.head(users_));
  mu_gap_ = 0;
  for (Index k = 0; k < users_; ++k) {
    if (z_[k] > 0) mu_gap_ = std::max(mu_gap_, gradient_[k] - price_);
  }
  lambda_gap_ = kInfinity;
  if (uplink_.meet(directions_) == 0) return;
  uplink_.charge(directions_.price);
  lambda_gap_ = limits_ > 1 ? price_ * std::max(0.0, uplink_.violation()) : 0;
}

// A concave function lies below its tangent.
void Capacity::review() {
  const bool sound =
      gradient_.allFinite() && (weights_.array() == 0 || uplink_.targets.array() > 0).all();
  if (!sound) return;
  if (const double bound = (value_ + mu_gap_) * (1 + margin::kCapacityTangent); bound < upper) {
    upper = bound;
    certificate = z_;
  }
  if (!(lambda_gap_ < kInfinity)) return;
  const double scale = uplink_.usage.maxCoeff() - 1;
  for (Index k = 0; k < users_; ++k)
    sinr_[k] = directions_.sinr(k, uplink_.powers[k], uplink_.interference[k], scale);
  if (const double reached = rate(sinr_); reached > lower) {
    lower = reached;
    directions_.keep(uplink_.powers, beamformers_);
  }
}

Sight Capacity::look(int iteration) {
  evaluate();
  review();
  if (!(upper - lower > kToleranceAimed * goal()) || lower >= enough_ ||
      iteration == kMostCapacityIterations)
    return {.done = true};

  halving_ = false;
  if (value_before_ > -kInfinity) {
    double barrier = 0;
    for (Index k = 0; k < users_; ++k)
      barrier += z_[k] > 0 ? tau_ * std::log(z_[k] / before_[k]) : 0;
    halving_ = !(value_ + barrier >= value_before_ - kSameValue * (value_before_ + price_));
    if (halving_) return {.done = ++halvings_ == kMostHalvings};
    value_before_ = -kInfinity;
  }
  const double accuracy = goal() / 4;
  const double others = std::max(lambda_gap_, accuracy);
  tau_ = kBarrierShare * kMuSettled * std::min(std::max(mu_gap_, others), price_) /
         static_cast<double>(users_);
  return {.done = !(mu_gap_ + lambda_gap_ > accuracy && lambda_gap_ < kInfinity && price_ > 0),
          .value = value_ * (1 - kSameValue),
          .lambda_due = !(mu_gap_ > kMuSettled * others)};
}

// Minus the Hessian in mu of sum_k (w_k - w_(k+1)) log det Psi_k, with a primal-dual barrier.
void Capacity::factorise() {
  hessian_.setZero();
  for (Index k = 0; k < users_; ++k) {
    const double next = k + 1 < users_ ? weights_.tail(users_ - k - 1).maxCoeff() : 0;
    const double weight = (weights_[k] - next) * std::numbers::log2e;
    if (!(weight > 0)) continue;
    forms_[k].of_atoms(directions_.factor(k));
    const Group& group = directions_.layout.groups[k];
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
        lu_.column(j)[i] = whole || i == j ? z_[i] * hessian_(i, j) * z_[j] : 0;
      lu_.column(j)[j] += z_[j] > 0 ? std::max(z_[j] * (price_ - gradient_[j]), tau_) : 1;
    }
    if (lu_.factorise() > 0) break;
  }
  normal_ = z_.head(users_);
  lu_.solve(normal_.data());
}

// From a gradient in relative changes to the relative step that keeps the sum of mu.
void Capacity::solve(Vector& x) const {
  lu_.solve(x.data());
  x -= normal_ * (z_.head(users_).dot(x) / z_.head(users_).dot(normal_));
}

void Capacity::move_mu() {
  if (halving_) {
    change_ /= 2;
  } else {
    factorise();
    for (Index k = 0; k < users_; ++k)
      change_[k] = z_[k] > 0 ? z_[k] * (gradient_[k] - price_) + tau_ : 0;
    solve(change_);
    before_ = z_;
    value_before_ = value_;
    halvings_ = 0;
  }
  z_.head(users_) = before_.head(users_).array() * (1 + change_.array()).max(kLeastMuKept);
}

// Newton's step on lambda also needs how the best mu, and with it the usage, responds.
void Capacity::move_lambda() {
  DualStep<double>& step = descent_.step;
  before_ = z_;
  const auto follow_plan = [&] {
    for (Index m = 0; m < z_.size(); ++m) z_[m] = z_[m] > 0 ? step.at(m) : 0;
  };
  if (mixer_ && mixer_->advance(z_.tail(limits_), uplink_.usage, uplink_.spent)) {
    step.plan(directions_, z_, uplink_, mixer_->change);
    follow_plan();
    return;
  }
  factorise();
  for (Index j = 0; j < users_; ++j) {
    for (Index k = 0; k < users_; ++k) {
      const double relative =
          z_[k] > 0 ? (k == j ? 1 : 0) - z_[j] * directions_.g(j, k) / directions_.f[k] : 0;
      change_[k] = uplink_.interference[k] * relative;
    }
    uplink_.downlink_response(change_.data());
    multiply_rows(&response_.right(0, j), directions_.g, users_, limits_, change_.data());
  }
  for (Index l = 0; l < limits_; ++l) {
    change_ = price_ * response_.right.row(l);
    solve(change_);
    response_.left.row(l) = change_;
  }
  step.plan_newton(directions_, z_, uplink_, 1.0, &response_);
  follow_plan();
  for (Index k = 0; k < users_; ++k) {
    z_[k] *= std::max(kLeastMuKept,
                      1 - response_.left.col(k).dot(z_.tail(limits_) - before_.tail(limits_)));
  }
  step.plan_between(before_, z_);
  descent_.take(z_, value_ + mu_gap_, price_ * step.tau());
}

}  // namespace paretobeam
