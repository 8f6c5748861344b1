#include "implicit/solver.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// A relative tolerance below this is lost in rounding.
constexpr double kFinestTolerance = 1e-13;

bool crossed(const Answer& answer) { return answer.lower > answer.upper * kCrossed; }

Status judge(const Answer& answer, double tolerance) {
  const bool closed = answer.upper - answer.lower <= tolerance * answer.upper;
  return closed && answer.upper < kInfinity ? Status::kSolved : Status::kInaccurate;
}

}  // namespace

Solver::Solver(const Layout& layout)
    : problem(layout),
      evaluator(problem),
      certificate(Vector::Ones(layout.parameters())),
      directions_(problem, newton_route(layout)),
      newton_(layout),
      ray_(layout),
      z_(layout.parameters()) {}

Answer Solver::search(Bracket& bracket, const Method& method) {
  Answer answer;
  searched_ = &bracket;
  bracket.set_tolerance(method.tolerance);
  if (method.resume != nullptr) static_cast<Bounds&>(bracket) = *method.resume;
  if (method.dual && !bracket.closed()) answer.iterations = newton_.run(bracket, directions_, z_);
  if (method.cones && !bracket.closed()) {
    if (method.dual || method.resume != nullptr) z_ = bracket.certificate;
    answer.iterations += bisect(bracket, directions_, z_, method.cones);
    answer.used_cones = true;
  }
  certificate = bracket.certificate;
  return answer;
}

// The certificate of a user who alone decides the answer.
void Solver::single_out(Index k) {
  certificate.setZero();
  certificate[k] = 1;
  certificate.tail(problem.layout.limits)
      .setConstant(1 / static_cast<double>(problem.layout.limits));
}

Answer Solver::boundary_point(const Metrics& metrics, const VectorView& alpha,
                              const VectorView& start, const Method& method, bool warm) {
  Ray& ray = ray_.ray;
  ray.aim(metrics, alpha, start);
  for (Index k = 0; k < alpha.size(); ++k) {
    if ((ray.wants(k) && problem.unreachable(k)) || ray.start_sinr()[k] == kInfinity) {
      return stay_at_start(k, method);
    }
  }
  ray_.reset();
  z_ = certificate;
  ray_.first_parameters(z_, warm);
  Answer answer = follow_ray(method);
  if (method.gap == kInfinity || answer.status == Status::kInfeasible) return answer;

  const double needed = std::max(method.gap / answer.upper, kFinestTolerance);
  if (answer.upper - answer.lower > method.gap && needed < method.tolerance) {
    const Answer first = answer;
    z_ = certificate;
    answer = follow_ray({.dual = method.dual, .cones = method.cones, .tolerance = needed});
    answer.iterations += first.iterations;
    answer.used_cones = answer.used_cones || first.used_cones;
  }
  answer.status = answer.upper - answer.lower <= method.gap ? Status::kSolved : Status::kInaccurate;
  return answer;
}

Answer Solver::follow_ray(const Method& method) {
  const Ray& ray = ray_.ray;
  Answer answer = search(ray_, method);
  if (ray_.upper < 0) {
    evaluator.run(Beamformers());
    answer.lower = answer.upper = -kInfinity;
    answer.status = Status::kInfeasible;
    return answer;
  }
  evaluator.run_at_full_power(ray_.beamformers);
  answer.lower = ray.level_reached(evaluator.sinr());
  answer.upper = ray.level(ray_.upper);
  if (crossed(answer)) answer.upper = kInfinity;
  answer.upper = std::max(answer.upper, answer.lower) * (1 + kRounding);
  answer.status = judge(answer, method.tolerance);
  return answer;
}

// One user cannot gain, so the level is 0 if the start can be reached at all.
Answer Solver::stay_at_start(Index stuck, const Method& method) {
  Answer answer = min_power(ray_.ray.start_sinr(), method);
  if (answer.lower > PowerBracket::kWithinLimits) {
    auto mu = certificate.head(problem.layout.users);
    mu /= mu.sum();
    evaluator.run(Beamformers());
    answer.lower = answer.upper = -kInfinity;
    answer.status = Status::kInfeasible;
    return answer;
  }
  const bool reached = answer.upper <= PowerBracket::kWithinLimits;
  if (!reached) evaluator.run_at_full_power(power_->beamformers);
  single_out(stuck);
  answer.lower = reached ? 0 : -kInfinity;
  answer.upper = 0;
  answer.status = reached ? Status::kSolved : Status::kInaccurate;
  return answer;
}

Answer Solver::min_power(const VectorView& targets, const Method& method) {
  if (!power_) power_ = std::make_unique<PowerBracket>(problem.layout);
  PowerBracket& bracket = *power_;
  bracket.reset(targets);
  for (Index k = 0; k < targets.size(); ++k) {
    if ((targets[k] > 0 && problem.unreachable(k)) || targets[k] == kInfinity) {
      bracket.lower = kInfinity;
      bracket.certificate.setUnit(k);
    }
  }
  z_ = bracket.certificate;
  Answer answer = search(bracket, method);
  evaluator.run(bracket.beamformers);
  answer.upper = bracket.upper < kInfinity ? evaluator.usage().maxCoeff() : kInfinity;
  const bool met = (evaluator.sinr().array() >= targets.array() * (1 - 1e-9)).all();
  if (!met) answer.upper = kInfinity;
  answer.lower = bracket.lower;
  answer.lower = crossed(answer) ? 0 : std::min(answer.lower, answer.upper) * (1 - kRounding);
  answer.status = answer.lower == kInfinity ? Status::kInfeasible : judge(answer, method.tolerance);
  return answer;
}

}  // namespace paretobeam
