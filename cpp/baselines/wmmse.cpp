#include "baselines/wmmse.hpp"

#include <algorithm>
#include <cmath>

#include "baselines/pricing.hpp"
#include "explicit/terms.hpp"

namespace paretobeam {
namespace {

// With MMSE receivers and weights for signal powers S_k and interference plus noise I_k, the best
// beams are Strategy 1's directions for mu_k = w_k S_k / (I_k (S_k + I_k)), and the received powers
// are c_k / (f_k + mu_k)^2 with c_k = w_k^2 S_k / I_k^2.
//
// At high SNR these steps are short, so S and I are extrapolated with Nesterov's momentum. A step
// that would lower the rate is dropped, and the momentum with it.
class Wmmse {
 public:
  explicit Wmmse(const Problem<double>& problem)
      : evaluator(problem), pricing_(problem), load_(problem.layout.parameters()) {}

  bool run(const Eigen::Ref<const RowMajorComplex>& start, const VectorView& weights,
           const WmmseOptions& options) {
    weights_ = weights / weights.maxCoeff();
    evaluator.run_at_full_power(start, 1 / evaluator.problem().unit);
    sinr_ = evaluator.sinr();
    load_.head(sinr_.size()) = evaluator.interference();
    best_z_.resize(0);
    double rate = weighted_rate();
    double best_rate = rate;
    State now = state(rate);
    State before = now;
    auto lambda = pricing_.z.tail(evaluator.usage().size());
    lambda.setZero();

    double error = rate > 0 ? 1 : 0;
    double streak = 0;
    for (iterations_ = 0; iterations_ < options.iterations && error > options.tolerance;
         ++iterations_) {
      poll();
      // At a stationary point sum(lambda) = sum(mu). Prices far below would take long to come back.
      const double even = priorities(now).sum() / static_cast<double>(lambda.size());
      lambda = lambda.cwiseMax((iterations_ == 0 ? 1 : 0.01 * error) * even);
      // An error in the usage shows in the prices, multiplied by the SINR.
      const double step_size = 1 / (1 + (now.col(0) / now.col(1)).maxCoeff());
      const double accuracy = std::clamp(0.01 * error * std::min(error, step_size), 1e-13, 1e-5);
      step(now * (now / before).pow(streak / (streak + 3)), accuracy);
      const double reached = measure();
      if (!(reached >= rate * (1 - 10 * accuracy))) {
        if (streak == 0) break;
        streak = 0;
        continue;
      }
      streak = reached >= rate ? streak + 1 : 0;
      rate = reached;
      before = now;
      now = state(rate);
      error = optimality_error(now);
      if (rate > best_rate) {
        best_rate = rate;
        best_z_ = pricing_.z;
        best_powers_ = pricing_.powers;
      }
    }
    if (best_z_.size() > 0) {
      pricing_.directions.compute(best_z_);
      pricing_.powers = best_powers_;
      evaluator.run_at_full_power(pricing_.beamformers());
    }
    return error <= options.tolerance;
  }

  WmmsePoint run_from_even(const VectorView& weights, const WmmseOptions& options) {
    const Layout& layout = evaluator.problem().layout;
    pricing_.z = even_parameters(layout);
    const Vector even = pricing_.z;
    pricing_.directions.compute(even);
    squared_lengths(pricing_.directions, pricing_.powers);
    pricing_.powers = pricing_.powers.unaryExpr(&reciprocal_or_zero<double>);
    RowMajorComplex beamformers = pricing_.beamformers();
    run(beamformers, weights, options);
    evaluator.write_beamformers(beamformers.data());
    return {beamformers / evaluator.problem().unit, best_z_.size() > 0 ? best_z_ : even,
            iterations_ < options.iterations};
  }

  Evaluator evaluator;

 private:
  using State = Eigen::Array<double, Eigen::Dynamic, 2>;  // S and I

  double weighted_rate() const { return (weights_ * sinr_.array().log1p()).sum(); }

  // The last step's beams at full power, from their gains alone.
  double measure() {
    const Index users = sinr_.size();
    pricing_.directions.load(pricing_.powers, load_);
    const double scale = load_.tail(load_.size() - users).maxCoeff();
    for (Index k = 0; k < users; ++k) {
      sinr_[k] = pricing_.directions.sinr(k, pricing_.powers[k], load_[k], scale);
    }
    load_ *= reciprocal_or_zero(scale);
    return weighted_rate();
  }

  // A trace of signal is kept for users who are being switched off, so that they can return.
  State state(double rate) const {
    State out(weights_.size(), 2);
    out.col(1) = load_.head(sinr_.size()).array() + 1;
    out.col(0) = sinr_.array().max(1e-16 * rate) * out.col(1);
    return out;
  }

  Eigen::ArrayXd priorities(const State& at) const {
    return weights_ * at.col(0) / (at.col(1) * at.rowwise().sum());
  }

  void step(const State& at, double accuracy) {
    const Eigen::ArrayXd mu = priorities(at);
    const Eigen::ArrayXd c = at.col(0) * (weights_ / at.col(1)).square();
    pricing_.z.head(mu.size()) = mu;
    const auto demands = [&](Index k, double f) {
      // The surplus is c / (f + mu), less a constant that would drown its changes.
      const double total = f + mu[k];
      const double power = c[k] / (total * total);
      return Demand{mu[k] > 0 ? -c[k] / mu[k] * f / total : 0, power, 2 * power / total};
    };
    if (pricing_.z.size() > mu.size() + 1) {
      pricing_.solve(demands, accuracy, 0.01 * mu.sum());
      return;
    }
    // With the noise written as the one limit's usage, the rate does not depend on the beams'
    // scale. That problem has no limit, and its step has this price.
    pricing_.z[mu.size()] = mu.sum();
    pricing_.respond(demands);
  }

  // At a stationary point the directions were made with the point's own mu, and each user's
  // marginal rate w / (S + I) equals the cost f of its power, or is below it if the user is off.
  double optimality_error(const State& at) const {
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

  Pricing pricing_;
  Eigen::ArrayXd weights_;
  Index iterations_ = 0;
  Vector sinr_, load_;
  Vector best_z_, best_powers_;  // empty while the start is the best
};

}  // namespace

WmmsePoint wmmse_point(const Problem<double>& problem, const VectorView& weights,
                       const WmmseOptions& options) {
  return Wmmse(problem).run_from_even(weights, options);
}

void wmmse_batch(const Batch& batch, const Complex* start, const double* weights,
                 const WmmseOptions& options, const Metrics& metrics, const Control& control,
                 const BaselineArrays& out) {
  const Index users = batch.layout().users;
  const Index antennas = batch.layout().antennas;
  for_each_draw<Wmmse>(batch, 1, control, [&](Wmmse& wmmse, Index i) {
    out.converged[i] =
        wmmse.run(RowMajorComplex::Map(start + i * antennas * users, antennas, users),
                  Vector::Map(weights + i * users, users), options);
    wmmse.evaluator.write(metrics, out.point, i);
    wmmse.evaluator.write_reached(out.served, i);
  });
}

}  // namespace paretobeam
