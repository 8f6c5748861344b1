#include "baselines/pricing.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {

Pricing::Pricing(const Problem<double>& problem)
    : directions(problem, newton_route(problem.layout)),
      z(problem.layout.parameters()),
      powers(problem.layout.users),
      barrier_(problem.layout, Prices::kFree),
      usage_(problem.layout.limits),
      stiffness_(problem.layout.users),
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

bool Pricing::solve(const Demands& demands, double accuracy, double scale) {
  auto lambda = z.tail(usage_.size());
  const auto limits = static_cast<double>(usage_.size());
  const auto excess = [&] { return usage_.maxCoeff() - 1; };
  const auto gap = [&] { return lambda.dot((1 - usage_.array()).abs().matrix()); };
  const auto goal = [&] { return accuracy * std::max(lambda.sum(), scale); };
  double value = respond(demands);
  barrier_.tau = std::max(std::min(gap(), lambda.sum()), goal()) / limits;
  barrier_.slack = (1 - usage_.array()).max(0.1 * barrier_.tau / lambda.array());
  for (int i = 0; excess() > accuracy || gap() > goal(); ++i) {
    if (i == 100) return false;
    poll();
    const Linearisation<double> at{directions, z, powers, &stiffness_, nullptr};
    barrier_.system->linearise(at, usage_);
    // tau waits while a limit is broken, as the prices may all be on their way to 0.
    const double wait = 0.01 * std::min(excess(), 1.0) * std::max(lambda.sum(), scale);
    barrier_.take(lambda.data(), usage_, std::max(0.1 * goal(), wait) / limits,
                  double{barrier_.tau});
    origin_ = lambda;
    const double before = value;
    for (int halvings = 0; halvings < 30; ++halvings) {
      lambda = origin_ + std::ldexp(1.0, -halvings) * barrier_.step;
      value = respond(demands);
      const double barrier = barrier_.tau * (lambda.array() / origin_.array()).log().sum();
      if (value - barrier <= before + 1e-13 * std::abs(before)) break;
    }
  }
  return true;
}

const RowMajorComplex& Pricing::beamformers() {
  amplitudes_ = powers.cwiseSqrt();
  directions.write(amplitudes_, beamformers_.data());
  return beamformers_;
}

}  // namespace paretobeam
