#include "optimum/oracle.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {

Oracle::Oracle(const Problem<double>& problem)
    : directions(problem, newton_route(problem.layout)),
      evaluator(problem),
      best_beamformers(problem.layout),
      best_sinr(problem.layout.users),
      newton_(problem.layout),
      bracket_(problem.layout),
      rates_(problem.layout.users, rate_metric()),
      sinrs_(problem.layout.users, sinr_metric()),
      z_(problem.layout.parameters()),
      start_(problem.layout.users),
      alpha_(problem.layout.users) {}

void Oracle::reset(const Utility& utility) {
  utility_ = &utility;
  best_beamformers.zero = true;
  best_sinr.setZero();
  best_score = utility.score(best_sinr);
  rays = 0;
}

void Oracle::follow(Vector& z, double tolerance, double least_scale, bool warm) {
  ++rays;
  bracket_.reset();
  bracket_.set_tolerance(tolerance);
  bracket_.least_scale = least_scale;
  bracket_.first_parameters(z, warm);
  newton_.run(bracket_, directions, z);
  evaluator.run_at_full_power(bracket_.beamformers);
  if (const double score = utility_->score(evaluator.sinr()); score > best_score) {
    best_score = score;
    best_sinr = evaluator.sinr();
    best_beamformers = bracket_.beamformers;
  }
}

// The diagonal is straight in rates, whatever the metric: the region's shape is mildest there.
bool Oracle::cross(const Box& box, double accuracy, Vector& z, Cut& cut) {
  for (Index k = 0; k < start_.size(); ++k) {
    start_[k] = rates_[k]->value(box.low[k]);
    alpha_[k] = rates_[k]->value((box.high[k] - box.low[k]) / (1 + box.low[k]));
  }
  bracket_.ray.aim(rates_, alpha_, start_);
  follow(z, accuracy, 1, true);
  cut.assign(directions, z, bracket_.uplink);
  return !(bracket_.upper < -1e-12);
}

double Oracle::scale_up(const Vector& sinr, double tolerance) {
  start_.setZero();
  bracket_.ray.aim(sinrs_, sinr, start_);
  follow(z_, tolerance, 0, false);
  return bracket_.upper * (1 + 1e-12);
}

// In log SINR, the boundary's normal is mu_k (1 + interference_k). Each user moves by how far its
// share of the utility's gradient is from its share of that normal.
void Oracle::climb(const std::function<bool()>& keep_going) {
  constexpr double kDelta = 1e-4;
  Vector from = best_sinr;
  Vector direction = Vector::Zero(from.size());
  Vector gradient(from.size());
  double length = 1;
  for (int i = 0; i < 40 && length > 0.01 && from.maxCoeff() > 0 && keep_going(); ++i) {
    const double before = best_score;
    scale_up(from.array() * (length * direction.array()).exp(), 1e-7);
    if (i > 0 && best_score <= before) {
      length *= 0.35;
      continue;
    }
    from = best_sinr;
    for (Index k = 0; k < from.size(); ++k) {
      gradient[k] = utility_->term(k, from[k] * (1 + kDelta)) - utility_->term(k, from[k]);
    }
    if (!(gradient.sum() > 0)) return;
    const Vector normal = bracket_.uplink.mu.cwiseProduct(bracket_.uplink.interference);
    const Eigen::ArrayXd wanted = gradient / gradient.sum();
    const Eigen::ArrayXd priced = normal / normal.sum();
    direction = (wanted - priced) / (wanted + priced + 1e-300);
    if (!((wanted * direction.array().square()).sum() > 1e-8)) return;
    length = std::min(1.5 * length, 20.0);
  }
}

}  // namespace paretobeam
