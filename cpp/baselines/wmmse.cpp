#include "baselines/wmmse.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "explicit/terms.hpp"

namespace paretobeam {

Wmmse::Wmmse(const Problem<double>& problem)
    : evaluator_(problem), pricing_(problem), load_(problem.layout.parameters()) {}

void Wmmse::start(const Complex* beamformers, const VectorView& weights,
                  const WmmseOptions& options) {
  const Problem<double>& problem = evaluator_.problem();
  const Layout& layout = problem.layout;
  best_z_ = even_parameters(layout);
  if (beamformers != nullptr) {
    evaluator_.run_at_full_power(RowMajorComplex::Map(beamformers, layout.antennas, layout.users),
                                 1 / problem.unit);
  } else {
    pricing_.directions.compute(best_z_);
    squared_lengths(pricing_.directions, pricing_.powers);
    pricing_.powers = pricing_.powers.unaryExpr(&reciprocal_or_zero<double>);
    evaluator_.run_at_full_power(pricing_.beamformers());
  }
  options_ = options;
  largest_weight_ = weights.maxCoeff();
  weights_ = weights / largest_weight_;
  sinr_ = evaluator_.sinr();
  load_.head(layout.users) = evaluator_.interference();
  best_powers_.resize(0);
  best_rate_ = rate_ = weighted_rate();
  now_ = before_ = state();
  error_ = rate_ > 0 ? 1 : 0;
  streak_ = 0;
  iterations_ = 0;
  stuck_ = false;
  pricing_.forget();
}

bool Wmmse::step() {
  if (converged() || stuck_ || iterations_ == options_.iterations) return false;
  poll();
  // An error in the usage shows in the prices, multiplied by the SINR.
  const double step_size = 1 / (1 + (now_.col(0) / now_.col(1)).maxCoeff());
  const double accuracy = std::clamp(0.1 * error_ * std::min(error_, step_size), 1e-13, 1e-5);
  const State ahead = now_ * (now_ / before_).pow(streak_ / (streak_ + 3));
  update_beams(ahead, accuracy);
  ++iterations_;
  const double reached = measure();
  if (!(reached >= rate_ * (1 - 10 * std::max(accuracy, pricing_.rounding)))) {
    stuck_ = streak_ == 0;
    streak_ = 0;
    return true;
  }
  const bool gained = reached >= rate_;
  rate_ = reached;
  before_.swap(now_);
  now_ = state();
  streak_ = gained || heads_uphill(ahead) ? streak_ + 1 : 0;
  error_ = optimality_error(now_);
  if (rate_ > best_rate_) {
    best_rate_ = rate_;
    best_z_ = pricing_.z;
    best_powers_ = pricing_.powers;
  }
  return true;
}

double Wmmse::rate() const { return best_rate_ * largest_weight_ * std::numbers::log2e; }

Evaluator& Wmmse::measure_best() {
  if (best_powers_.size() > 0) {
    pricing_.directions.compute(best_z_);
    pricing_.powers = best_powers_;
    evaluator_.run_at_full_power(pricing_.beamformers());
  }
  return evaluator_;
}

// The last step's beams at full power, from their gains alone.
double Wmmse::measure() {
  const Index users = sinr_.size();
  pricing_.directions.load(pricing_.powers, load_);
  const double scale = load_.tail(load_.size() - users).maxCoeff();
  for (Index k = 0; k < users; ++k) {
    sinr_[k] = pricing_.directions.sinr(k, pricing_.powers[k], load_[k], scale);
  }
  load_ *= reciprocal_or_zero(scale);
  return weighted_rate();
}

// Near the end, the rate's changes are lost in the accuracy of the prices. A step's own part still
// shows the gradient in log S, divided by the SINR.
bool Wmmse::heads_uphill(const State& ahead) const {
  const auto signal = now_.col(0);
  const auto gradient = weights_ * signal / now_.col(1) * (signal / ahead.col(0) - 1);
  return (gradient * (signal / before_.col(0) - 1)).sum() > 0;
}

// A trace of signal is kept for users who are being switched off, so that they can return.
Wmmse::State Wmmse::state() const {
  State out(weights_.size(), 2);
  out.col(1) = load_.head(sinr_.size()).array() + 1;
  out.col(0) = sinr_.array().max(1e-16 * rate_) * out.col(1);
  return out;
}

Eigen::ArrayXd Wmmse::priorities(const State& at) const {
  return weights_ * at.col(0) / (at.col(1) * at.rowwise().sum());
}

void Wmmse::update_beams(const State& at, double accuracy) {
  const Eigen::ArrayXd mu = priorities(at);
  const Eigen::ArrayXd c = at.col(0) * (weights_ / at.col(1)).square();
  pricing_.z.head(mu.size()) = mu;
  const auto demands = [&](Index k, double f) {
    // The surplus is c / (f + mu), less a constant that would drown its changes.
    const double total = f + mu[k];
    const double power = c[k] / (total * total);
    return Demand{mu[k] > 0 ? -c[k] / mu[k] * f / total : 0, power, 2 * power / total};
  };
  auto lambda = pricing_.z.tail(pricing_.z.size() - mu.size());
  // At a stationary point sum(lambda) = sum(mu).
  const double even = mu.sum() / static_cast<double>(lambda.size());
  if (lambda.size() == 1) {
    // With the noise written as the one limit's usage, the rate does not depend on the beams'
    // scale. That problem has no limit, and its step has this price.
    lambda[0] = even;
    pricing_.respond(demands);
    return;
  }
  if (pricing_.track(demands, accuracy, 0.01 * mu.sum())) return;
  // Prices far below the even one would take long to come back.
  if (iterations_ == 0) lambda.setConstant(even);
  lambda = lambda.cwiseMax(0.01 * error_ * even);
  pricing_.solve(demands, accuracy, 0.01 * mu.sum());
}

// At a stationary point the directions were made with the point's own mu, and each user's
// marginal rate w / (S + I) equals the cost f of its power, or is below it if the user is off.
double Wmmse::optimality_error(const State& at) const {
  const Eigen::ArrayXd share = priorities(at) * at.col(1);
  double error = (share - pricing_.z.head(share.size()).array() * at.col(1)).abs().sum();
  double wanting = 0;
  for (Index k = 0; k < share.size(); ++k) {
    const double f = pricing_.directions.f[k];
    if (weights_[k] == 0 || f == 0) continue;
    const double surplus = 1 - f * at.row(k).sum() / weights_[k];
    error += share[k] * std::min(1.0, std::abs(surplus));
    wanting = std::max(wanting, surplus);
  }
  return std::max(error / share.sum(), 0.01 * wanting);
}

void wmmse_batch(const Batch& batch, const Complex* start, const double* weights,
                 const WmmseOptions& options, const Metrics& metrics, const Control& control,
                 const BaselineArrays& out) {
  const Index users = batch.layout().users;
  const Index size = batch.layout().antennas * users;
  for_each_draw<Wmmse>(batch, 1, control, [&](Wmmse& wmmse, Index i) {
    wmmse.start(start + i * size, Vector::Map(weights + i * users, users), options);
    while (wmmse.step()) {
    }
    out.converged[i] = wmmse.converged();
    Evaluator& evaluator = wmmse.measure_best();
    evaluator.write(metrics, out.point, i);
    evaluator.write_reached(out.served, i);
  });
}

}  // namespace paretobeam
