#include "baselines/pricing.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

constexpr int kMostPricingIterations = 150;
// The barrier leaves this share of the accuracy open.
constexpr double kTauShare = 0.1;

constexpr int kMostTrackingSteps = 10;
// The Hessian is formed again after a step that leaves more than this share of the error.
constexpr double kStaleHessian = 0.03;
// In a step, a price keeps at least this share of itself; in a prediction, this one.
constexpr double kLeastPriceKept = 0.03;
constexpr double kLeastPredicted = 0.5;
// An error below this that a fresh Hessian cannot halve is rounding.
constexpr double kMostUsageRounding = 1e-8;

}  // namespace

Pricing::Pricing(const Problem<double>& problem)
    : directions(problem, newton_route(problem.layout)),
      z(problem.layout.parameters()),
      powers(problem.layout.users),
      barrier_(problem.layout, Prices::kFree),
      descent_(problem.layout),
      usage_(problem.layout.limits),
      stiffness_(problem.layout.users),
      at_{directions, z, powers, &stiffness_, nullptr},
      beamformers_(problem.layout.antennas, problem.layout.users),
      path_(problem.layout.limits, 3) {}

double Pricing::respond(const Demands& demands) {
  directions.compute(z);
  double value = z.tail(usage_.size()).sum();
  for (Index k = 0; k < powers.size(); ++k) {
    const Demand demand = directions.f[k] > 0 ? demands(k, directions.f[k]) : Demand();
    value += demand.surplus;
    powers[k] = demand.power;
    stiffness_[k] = demand.stiffness;
  }
  multiply_rows(usage_.data(), directions.g, powers.size(), usage_.size(), powers.data());
  return value;
}

double Pricing::error(double scale) {
  const double gap = lambda().dot((1 - usage_.array()).abs().matrix());
  return std::max(usage_.maxCoeff() - 1, gap / std::max(lambda().sum(), scale));
}

bool Pricing::solve(const Demands& demands, double accuracy, double scale) {
  const auto limits = static_cast<double>(usage_.size());
  const auto size = [&] { return std::max(lambda().sum(), scale); };
  double value = 0;
  const auto look = [&](int iteration) -> Sight {
    value = respond(demands);
    if (iteration == 1) {
      const double gap = lambda().dot((1 - usage_.array()).abs().matrix());
      barrier_.tau = std::max(std::min(gap, lambda().sum()), accuracy * size()) / limits;
      barrier_.slack = (1 - usage_.array()).max(0.1 * barrier_.tau / lambda().array());
    }
    return {.done = !(error(scale) > accuracy) || iteration == kMostPricingIterations,
            .value = value,
            .lambda_due = true};
  };
  const auto step_lambda = [&] {
    barrier_.system->linearise(at_, usage_);
    // tau waits while a limit is broken, as the prices may all be on their way to 0.
    const double wait = 0.01 * std::min(usage_.maxCoeff() - 1, 1.0);
    barrier_.take(lambda().data(), usage_, std::max(kTauShare * accuracy, wait) * size() / limits,
                  double{barrier_.tau});
    next_ = z;
    next_.tail(usage_.size()) += barrier_.step;
    descent_.step.plan_between(z, next_);
    descent_.take(z, value + 1e-13 * std::abs(value), barrier_.tau);
  };
  descent_.run(z, look, [] {}, step_lambda);
  path_.col(0) = lambda();
  formed_at_.resize(0);
  solutions_ = 1;
  return error(scale) <= accuracy;
}

// Newton's step for usage = 1 where a limit binds, and for lambda = 0 where it has room to spare.
// The system may be an older one. A price that has to come back from near 0 rises by at most the
// sum of all.
void Pricing::correct(bool fresh, double least) {
  if (fresh) {
    formed_at_ = lambda();
    const auto excess = usage_.array() - 1;
    barrier_.slack = (-excess).max(excess * formed_at_.array() / formed_at_.sum()).max(1e-15);
    barrier_.system->linearise(at_, usage_);
    barrier_.system->factorise(formed_at_.data(), barrier_.slack);
  }
  Vector& step = barrier_.step;
  step = formed_at_.array() * (usage_.array() - 1);
  barrier_.system->solve(step, 1e-3);
  next_ = (lambda() + step.cwiseProduct(formed_at_))
              .cwiseMax(kLeastPriceKept * lambda())
              .cwiseMax(least);
}

bool Pricing::track(const Demands& demands, double accuracy, double scale) {
  if (solutions_ == 0) return false;
  const bool keeps_hessian = barrier_.system->lasts();
  accuracy = std::max(accuracy, rounding);
  const double least = kTauShare * accuracy * path_.col(0).mean();
  lambda() = path_.col(0);
  if (solutions_ > 1) {
    const auto change = [&](Index i) { return path_.col(i) / path_.col(i + 1); };
    const auto bend = change(0) / change(solutions_ > 2 ? 1 : 0);
    lambda().array() *= (change(0) * bend).max(kLeastPredicted).min(1 / kLeastPredicted);
  }
  double before = kInfinity;
  bool fresh = false;
  for (int i = 0; i < kMostTrackingSteps; ++i) {
    respond(demands);
    const double now = error(scale);
    if (fresh && now > before / 2 && now < kMostUsageRounding) accuracy = rounding = 2 * now;
    if (now <= accuracy) {
      // The next prediction is the better for one more correction, which costs no evaluation.
      next_ = lambda();
      if (keeps_hessian && formed_at_.size() > 0) correct(false, least);
      for (const Index age : {2, 1}) path_.col(age) = path_.col(age - 1);
      path_.col(0) = next_;
      ++solutions_;
      return true;
    }
    if (!(now < 1)) break;
    fresh = !keeps_hessian || formed_at_.size() == 0 || !(now < kStaleHessian * before);
    correct(fresh, least);
    lambda() = next_;
    before = now;
  }
  lambda() = path_.col(0);
  return false;
}

const RowMajorComplex& Pricing::beamformers() {
  amplitudes_ = powers.cwiseSqrt();
  directions.write(amplitudes_, beamformers_.data());
  return beamformers_;
}

}  // namespace paretobeam
