#include "optimum/local_search.hpp"

#include <algorithm>

namespace paretobeam {
namespace {

// The first ray only gives a climb its start, and decides whether the minima can be met. They are
// out of reach if it ends further than rounding before them.
constexpr double kFirstRayTolerance = 1e-3;
constexpr double kRayRounding = 1e-12;

// The relative accuracy of a local optimum, and of one that has not converged.
constexpr double kPolish = 1e-10;
constexpr double kRoughPolish = 1e-6;
// An ascent converges in a few dozen evaluations while antennas abound, and otherwise may crawl.
constexpr int kMostAscentEvaluations = 300;
constexpr int kBriefEvaluationsPerUser = 12;
// With gaps of this relative size left, a value will not rise by many times more.
constexpr double kNearOptimum = 1e-3;
constexpr double kGapsToGo = 10;
// A user with a trace of mu is off if its gradient is below this share of the price.
constexpr double kClearlyOff = 0.99;

// An ascent cannot move a parameter that is 0, so it gets this share of the even one. For a switch,
// a user with less than the second share is off, and the prices get that much to recover from.
constexpr double kTrace = 1e-9;
constexpr double kSmallShare = 0.01;

}  // namespace

LocalSearch::LocalSearch(const Problem<double>& problem)
    : oracle(problem), layout_(problem.layout), ascent_(problem), even_(even_parameters(layout_)) {}

std::optional<double> LocalSearch::start(const Utility& utility) {
  utility_ = &utility;
  const Problem<double>& problem = oracle.directions.problem;
  const Vector& floor = utility.floor();
  oracle.reset(utility);
  const Vector received = received_power_bounds(oracle.directions);
  Vector target = floor;
  for (Index k = 0; k < layout_.users; ++k) {
    if (floor[k] > 0 && (problem.unreachable(k) || floor[k] > received[k])) return std::nullopt;
    if (utility.counts(k) && !problem.unreachable(k)) target[k] = received[k];
  }
  const double bound = utility.score(target);
  // If no user who counts can gain, the ray only has to reach the minima.
  if (target == floor) target *= 2;
  if (oracle.scale_up(target, kFirstRayTolerance) < -kRayRounding) return std::nullopt;
  if (!oracle.best.found())
    oracle.offer(RowMajorComplex::Zero(layout_.antennas, layout_.users), even_);
  return bound;
}

void LocalSearch::realise(const Vector& sinr) { oracle.scale_up(sinr, kPolish); }

void LocalSearch::ascend(const Vector& from, bool briefly) {
  const int most = briefly ? std::min(kBriefEvaluationsPerUser * static_cast<int>(layout_.users),
                                      kMostAscentEvaluations)
                           : kMostAscentEvaluations;
  const auto gap = [&] { return ascent_.mu_gap + ascent_.lambda_gap; };
  ascent_.start(*utility_, from + kTrace * even_);
  while (ascent_.evaluations < most && ascent_.step(kPolish * ascent_.price)) {
    // A local optimum that is no better is not worth its last digits.
    const bool hopeless = gap() < kNearOptimum * ascent_.price &&
                          ascent_.value + kGapsToGo * gap() < oracle.best.score;
    if (hopeless && !utility_->guarantees()) return;
  }
  Vector sinr = ascent_.uplink.targets;
  if (!sinr.allFinite() || !ascent_.z.allFinite() ||
      utility_->score(sinr) < oracle.best.score - kNearOptimum * ascent_.price)
    return;
  for (Index k = 0; utility_->kind() == Utility::Kind::kSum && k < layout_.users; ++k) {
    if (ascent_.z[k] < kRoughPolish && ascent_.gradient[k] < kClearlyOff * ascent_.price)
      sinr[k] = 0;
  }
  oracle.scale_up(sinr, gap() < kRoughPolish * ascent_.price ? kPolish : kRoughPolish, &ascent_.z);
}

bool LocalSearch::consult_wmmse(const WmmseOptions& options) {
  WmmsePoint point = wmmse_point(oracle.directions.problem, utility_->weights(), options);
  for (auto part :
       {point.z.segment(0, layout_.users), point.z.segment(layout_.users, layout_.limits)}) {
    part /= part.sum();
  }
  oracle.offer(point.beamformers, point.z.allFinite() ? point.z : even_);
  return point.finished;
}

void LocalSearch::switch_users(double worthwhile, const std::function<bool()>& keep_going) {
  const Index users = layout_.users;
  for (Index k = 0, idle = 0; idle < users && keep_going(); k = (k + 1) % users, ++idle) {
    if (!utility_->counts(k) || utility_->floor()[k] > 0) continue;
    const double before = oracle.best.score;
    Vector z = oracle.best.z;
    z.tail(layout_.limits) += kSmallShare * even_.tail(layout_.limits);
    z[k] = z[k] > kSmallShare * even_[k] ? 0 : z.head(users).maxCoeff();
    ascend(z, true);
    if (oracle.best.score > before + worthwhile) idle = 0;
  }
}

}  // namespace paretobeam
