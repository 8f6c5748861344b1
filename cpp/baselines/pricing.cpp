#include "baselines/pricing.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

constexpr int kMostPricingIterations = 150;
// The barrier leaves this share of the accuracy open.
constexpr double kTauShare = 0.1;

constexpr int kMostTrackingSteps = 8;
// The Hessian is formed again after a step that leaves more than this share of the error.
constexpr double kStaleHessian = 0.03;
// A price that would change by more than this factor has left the region of full steps.
constexpr double kMostTracked = 20;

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
      beamformers_(problem.layout.antennas, problem.layout.users) {}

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
  last_ = lambda();
  formed_at_.resize(0);
  solutions_ = 1;
  return error(scale) <= accuracy;
}

bool Pricing::track(const Demands& demands, double accuracy, double scale) {
  if (solutions_ == 0) return false;
  const auto limits = static_cast<double>(usage_.size());
  if (solutions_ > 1) lambda().array() *= (last_.array() / before_last_.array()).max(0.5).min(2.0);
  Vector& step = barrier_.step;
  for (double before = kInfinity, i = 0; i < kMostTrackingSteps; ++i) {
    respond(demands);
    const double now = error(scale);
    if (now <= accuracy) {
      before_last_.swap(last_);
      last_ = lambda();
      ++solutions_;
      return true;
    }
    const double tau = kTauShare * accuracy * std::max(lambda().sum(), scale) / limits;
    // Conjugate gradients keep no Hessian, and work on the directions as they are.
    if (formed_at_.size() == 0 || !(now < kStaleHessian * before) ||
        !directions.layout.dense_hessian()) {
      formed_at_ = lambda();
      barrier_.slack = (1 - usage_.array()).max(tau / formed_at_.array());
      barrier_.system->linearise(at_, usage_);
      barrier_.system->factorise(formed_at_.data(), barrier_.slack);
    }
    step = formed_at_.array() * (usage_.array() - 1 + tau / lambda().array());
    barrier_.system->solve(step, 1e-3);
    step = (1 + step.array() * formed_at_.array() / lambda().array()).max(1 / kMostTracked);
    if (!(step.array() < kMostTracked).all()) break;
    lambda().array() *= step.array();
    before = now;
  }
  lambda() = last_;
  return false;
}

const RowMajorComplex& Pricing::beamformers() {
  amplitudes_ = powers.cwiseSqrt();
  directions.write(amplitudes_, beamformers_.data());
  return beamformers_;
}

}  // namespace paretobeam
