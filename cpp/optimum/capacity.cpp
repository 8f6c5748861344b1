#include "optimum/capacity.hpp"

#include <algorithm>

#include "implicit/bracket.hpp"
#include "optimum/ascent.hpp"

namespace paretobeam {
namespace {

constexpr int kMostCapacityEvaluations = 600;
// The gradient is a difference of terms that each keep about 12 digits.
constexpr double kGradientRounding = 1e-12;

class Capacity {
 public:
  explicit Capacity(const Problem<double>& problem)
      : evaluator(problem),
        ascent_(problem),
        beamformers_(problem.layout),
        sinr_(problem.layout.users) {}

  // The gap to reach is absolute above 1 bit, and relative below.
  bool run(const Utility& utility, double enough, double tolerance) {
    const Problem<double>& problem = evaluator.problem();
    z = even_parameters(problem.layout);
    lower = upper = 0;
    beamformers_.zero = true;
    for (Index k = 0; k < sinr_.size(); ++k) {
      if (utility.counts(k) && !problem.unreachable(k)) upper = kInfinity;
    }
    const auto goal = [&] { return tolerance * std::min(1.0, upper); };
    if (upper > 0) {
      ascent_.start(utility, z);
      do {
        review(utility);
      } while (upper - lower > kToleranceAimed * goal() && lower < enough &&
               ascent_.evaluations < kMostCapacityEvaluations && ascent_.step(goal() / 4));
    }
    evaluator.run_at_full_power(beamformers_);
    lower = utility.score(evaluator.sinr());
    if (lower > upper * kCrossed) upper = kInfinity;
    upper = std::max(upper, lower);
    return upper - lower <= goal();
  }

  Evaluator evaluator;
  double lower = 0, upper = 0;
  Vector z;

 private:
  // A concave function lies below its tangent.
  void review(const Utility& utility) {
    bool sound = ascent_.gradient.allFinite();
    for (Index k = 0; k < sinr_.size(); ++k) {
      const bool takes_part = utility.counts(k) && !evaluator.problem().unreachable(k);
      sound = sound && (!takes_part || ascent_.uplink.targets[k] > 0);
    }
    if (!sound) return;
    if (const double bound = (ascent_.value + ascent_.mu_gap) * (1 + kGradientRounding);
        bound < upper) {
      upper = bound;
      z = ascent_.z;
    }
    if (!(ascent_.lambda_gap < kInfinity)) return;
    const PowerSystem<double>& uplink = ascent_.uplink;
    const double scale = uplink.usage.maxCoeff() - 1;
    for (Index k = 0; k < sinr_.size(); ++k) {
      sinr_[k] = ascent_.directions.sinr(k, uplink.powers[k], uplink.interference[k], scale);
    }
    if (const double reached = utility.score(sinr_); reached > lower) {
      lower = reached;
      ascent_.directions.keep(uplink.powers, beamformers_);
    }
  }

  Ascent ascent_;
  Beamformers beamformers_;
  Vector sinr_;
};

}  // namespace

void capacity_batch(const Batch& batch, const double* weights, const double* enough,
                    double tolerance, const Metrics& metrics, const Control& control,
                    const BoundedArrays& out) {
  const Index users = batch.layout().users;
  const Vector no_minimum = Vector::Zero(users);
  for_each_draw<Capacity>(
      batch, chunk_size(batch.layout(), 50), control, [&](Capacity& capacity, Index i) {
        const Utility utility(Utility::Kind::kSum, metrics, Vector::Map(weights + i * users, users),
                              no_minimum);
        const bool closed = capacity.run(utility, enough[i], tolerance);
        out.write(i, capacity.evaluator, metrics, capacity.z,
                  {capacity.lower, capacity.upper, closed ? Status::kSolved : Status::kInaccurate});
      });
}

}  // namespace paretobeam
