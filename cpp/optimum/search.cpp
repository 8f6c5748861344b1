#include "optimum/search.hpp"

#include <algorithm>
#include <cmath>

#include "optimum/mu_boxes.hpp"
#include "optimum/power_boxes.hpp"
#include "optimum/sinr_boxes.hpp"

namespace paretobeam {
namespace {

// Boxes are dropped at this share of the tolerance, less a few roundings, so that the reported gap
// is within it.
constexpr double kToleranceUsed = 0.999;
constexpr double kRoundingsKept = 4;

// The first ray only gives a climb its start. With minima it has to decide whether they can be met.
constexpr double kFirstRayTolerance = 1e-3;
// A local optimum is found to this relative accuracy, if that takes few enough evaluations.
constexpr double kPolish = 1e-10;
constexpr double kRoughPolish = 1e-6;
constexpr int kEvaluationsPerUser = 15;
constexpr int kMostAscentEvaluations = 300;

// A relative gap at which no other method could find a point that is better by more than rounding,
// and how many boxes of mu per user are spent on proving it. Then WMMSE need not run.
constexpr double kExactGap = 3e-9;
constexpr Index kExactNodesPerUser = 2;

// Up to this many users, boxes of SINRs close within milliseconds. Under several limits and without
// antennas to spare, merging the limits loses too much to compete with them.
constexpr Index kFewUsers = 5;
// The search whose bound is higher still gets this share of the other's effort, in case it
// overtakes.
constexpr double kTrailingShare = 0.1;
// The other searches usually close before boxes of SINRs are worth setting up.
constexpr double kHeadStartSeconds = 0.01;

}  // namespace

Search::Search(Searcher& searcher, const Utility& utility, const SearchOptions& options)
    : oracle_(searcher.oracle),
      ascent_(searcher.ascent),
      problem_(oracle_.directions.problem),
      utility_(utility),
      options_(options),
      best_(oracle_.best),
      keep_going_([this] { return in_time(); }) {
  using Boxes = SearchOptions::Boxes;
  const auto may = [&](Boxes kind) {
    return options.boxes == Boxes::kAny || options.boxes == kind;
  };
  power_.allowed = may(Boxes::kPower) && utility.rates() && suits_power_boxes(problem_);
  const Layout& layout = problem_.layout;
  const auto crowded = [](const Group& group) { return group.size() < 2 * group.listeners; };
  const bool needless = options.boxes == Boxes::kAny && layout.users <= kFewUsers &&
                        layout.limits > 1 && std::ranges::any_of(layout.groups, crowded);
  mu_.allowed = may(Boxes::kMu) && utility.rates() && !power_.allowed && !needless;
  sinr_.allowed = options.boxes == Boxes::kAny || !(power_.allowed || mu_.allowed);
}

bool Search::in_time() const {
  return options_.seconds == kInfinity ||
         std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count() <
             options_.seconds;
}

double Search::threshold(double best, double tolerance) const {
  if (best == -kInfinity && utility_.guarantees()) return best;
  const double value = utility_.value_of(best);
  return utility_.score_of(
      value + std::max(0.0, kToleranceUsed * tolerance - kRoundingsKept * kRounding * value));
}

// False if the minima are proven out of reach.
bool Search::find_first_point() {
  const Layout& layout = problem_.layout;
  const Vector& floor = utility_.floor();
  oracle_.reset(utility_);
  const Vector received = received_power_bounds(oracle_.directions);
  Vector target = floor;
  for (Index k = 0; k < layout.users; ++k) {
    if (floor[k] > 0 && (problem_.unreachable(k) || floor[k] > received[k])) return false;
    if (utility_.counts(k) && !problem_.unreachable(k)) target[k] = received[k];
  }
  upper_ = first_upper_ = utility_.score(target);
  // If no user who counts can gain, the ray only has to reach the minima.
  if (target == floor) target *= 2;
  if (oracle_.scale_up(target, kFirstRayTolerance) < -1e-12) return false;
  if (!best_.found())
    oracle_.offer(RowMajorComplex::Zero(layout.antennas, layout.users), even_parameters(layout));
  return true;
}

// To a local optimum near z, and along a ray from there to a point that keeps the limits.
void Search::ascend(const Vector& from, int most_evaluations) {
  const Layout& layout = problem_.layout;
  ascent_.start(utility_, from);
  while (ascent_.evaluations < most_evaluations && ascent_.step(kPolish * ascent_.price)) {
    // A local optimum that is no better is not worth its last digits.
    const double gap = ascent_.mu_gap + ascent_.lambda_gap;
    if (!utility_.guarantees() && gap < 1e-3 * ascent_.price &&
        ascent_.value + 10 * gap < best_.score)
      return;
  }
  Vector sinr = ascent_.uplink.targets;
  if (!sinr.allFinite() || !ascent_.z.allFinite() ||
      utility_.score(sinr) < best_.score - 1e-3 * ascent_.price)
    return;
  // The barrier leaves a trace of power to the users who are off.
  for (Index k = 0; k < layout.users; ++k) {
    if (ascent_.z[k] < kRoughPolish && ascent_.gradient[k] < 0.99 * ascent_.price &&
        utility_.kind() == Utility::Kind::kSum)
      sinr[k] = 0;
  }
  const bool converged = ascent_.mu_gap + ascent_.lambda_gap < kRoughPolish * ascent_.price;
  oracle_.scale_up(sinr, converged ? kPolish : kRoughPolish, &ascent_.z);
}

// The same run as the baseline's, so that the answer is never below it.
void Search::consult_wmmse() {
  const double before = best_.score;
  const WmmsePoint point = wmmse_point(problem_, utility_.weights(), options_.wmmse);
  oracle_.offer(point.beamformers, point.z);
  if (best_.score > before && point.z.head(problem_.layout.users).sum() > 0) {
    const Index users = problem_.layout.users;
    Vector z = point.z;
    z.head(users) = (z.head(users) / z.head(users).sum()).cwiseMax(1e-12);
    z.tail(z.size() - users) =
        (z.tail(z.size() - users) / z.tail(z.size() - users).sum()).cwiseMax(1e-12);
    oracle_.best.z = z;
    if (mu_.allowed) ascend(z, kEvaluationsPerUser * static_cast<int>(users));
  }
}

// Local optima of the sum differ in which users are on. Tries to switch each single one.
void Search::switch_users() {
  const Layout& layout = problem_.layout;
  const Vector even = even_parameters(layout);
  for (Index k = 0, idle = 0; idle < layout.users && in_time();
       k = (k + 1) % layout.users, ++idle) {
    if (!utility_.counts(k) || utility_.floor()[k] > 0) continue;
    const double before = best_.score;
    Vector z = best_.z + 1e-9 * even;
    z.tail(layout.limits) += 0.01 * even.tail(layout.limits);
    z[k] = z[k] > 0.01 * even[k] ? 1e-9 * even[k] : z.head(layout.users).maxCoeff();
    ascend(z, kMostAscentEvaluations / 3);
    if (best_.score > threshold(before, options_.tolerance)) idle = 0;
  }
}

void Search::retire(Branch& branch) {
  nodes_ += branch.tree->all.nodes;
  rays_ += branch.tree->all.rays;
  branch.tree.reset();
}

void Search::advance(Branch& branch, double tolerance) {
  if (!branch.tree) {
    if (&branch == &sinr_) {
      branch.tree = sinr_tree(oracle_, utility_, keep_going_);
      ++nodes_;
    } else if (&branch == &mu_) {
      branch.tree = mu_tree(problem_, utility_, best_);
      merged_best_ = planted_at_ = best_.score;
    } else {
      branch.tree = power_tree(problem_, utility_);
      ++nodes_;
    }
  }
  Tree& tree = *branch.tree;
  const double before = best_.score;
  const double effort = tree.effort();
  const Threshold above = [&](double best) { return threshold(best, tolerance); };
  tree.advance({&branch == &mu_ ? std::max(before, merged_best_) : before, above, keep_going_,
                options_.threads});
  branch.effort += tree.effort() - effort;
  // Without a point, a tree that has run out of boxes says only that rounding hides the minima.
  if (tree.upper() > -kInfinity) upper_ = std::min(upper_, std::max(tree.upper(), before));

  if (tree.all.point.found()) {
    oracle_.best = tree.all.point;
    if (best_.score > threshold(before, tolerance / 2)) oracle_.climb(keep_going_);
  }
  const Point& hint = tree.all.hint;
  if (hint.found() && hint.score > threshold(before, tolerance / 10)) {
    oracle_.scale_up(hint.sinr, kPolish);
    if (&branch == &mu_) {
      ascend(hint.z + 1e-9 * even_parameters(problem_.layout), kMostAscentEvaluations);
      merged_best_ =
          std::max(merged_best_, hint.score - (threshold(before, tolerance / 10) - before));
    } else {
      oracle_.climb(keep_going_);
    }
  }
  // Under several limits, a better point brings a better lambda.
  if (mu_.tree && problem_.layout.limits > 1 &&
      best_.score > threshold(planted_at_, tolerance / 2)) {
    retire(mu_);
    mu_.allowed = true;
  } else if (tree.finished(
                 threshold(&branch == &mu_ ? std::max(best_.score, merged_best_) : best_.score,
                           options_.tolerance)) &&
             tolerance == options_.tolerance) {
    branch.allowed = false;
  }
  if (options_.gap != nullptr)
    *options_.gap = utility_.value_of(upper_) - utility_.value_of(best_.score);
}

void Search::prove_at_once() {
  const Layout& layout = problem_.layout;
  const auto users = static_cast<int>(layout.users);
  const bool few = users <= kFewUsers && !layout.has_wide_group();
  ascend(even_parameters(layout), few ? kEvaluationsPerUser * users / 2 : kMostAscentEvaluations);
  if (!(best_.score > -kInfinity)) return;
  first_z_ = best_.z;
  const double exact = std::min(options_.tolerance, kExactGap * utility_.value_of(best_.score));
  do {
    advance(mu_, exact);
  } while (!few && !closed(exact) && mu_.tree &&
           !mu_.tree->finished(threshold(std::max(best_.score, merged_best_), exact)) &&
           mu_.tree->all.nodes < kExactNodesPerUser * users && in_time());
  exact_ = closed(exact);
}

// The search with the lowest bound, unless another has fallen too far behind in effort.
Search::Branch* Search::choose() {
  Branch* own = power_.allowed ? &power_ : mu_.allowed ? &mu_ : nullptr;
  if (own == nullptr || !sinr_.allowed)
    return own != nullptr ? own : sinr_.allowed ? &sinr_ : nullptr;
  if (!(best_.score > -kInfinity)) return &sinr_;
  const Layout& layout = problem_.layout;
  if (own == &mu_ && layout.users <= kFewUsers && layout.limits > 1) return &sinr_;
  // The first box of SINRs alone takes a ray for each user.
  if (!sinr_.tree)
    return own->effort >
                   kHeadStartSeconds + 1e-7 * layout.work() * static_cast<double>(layout.users)
               ? &sinr_
               : own;
  const bool own_leads = !own->tree || own->tree->upper() <= sinr_.tree->upper();
  Branch* leading = own_leads ? own : &sinr_;
  Branch* trailing = own_leads ? &sinr_ : own;
  return trailing->effort < kTrailingShare * leading->effort ? trailing : leading;
}

Status Search::take_turns() {
  while (!closed(options_.tolerance)) {
    Branch* next = choose();
    if (next == nullptr) break;
    if (!in_time()) return Status::kTimeLimit;
    double bytes = 0;
    for (const Branch* branch : {&sinr_, &mu_, &power_})
      bytes += branch->tree ? branch->tree->bytes() : 0;
    if (bytes > options_.bytes) break;
    advance(*next, options_.tolerance);
  }
  return Status::kInaccurate;
}

Optimum Search::run() {
  const Layout& layout = problem_.layout;
  Optimum optimum;
  if (!find_first_point()) {
    oracle_.evaluator.run(Beamformers());
    return {-kInfinity,   -kInfinity, Status::kInfeasible,
            oracle_.rays, 0,          Vector::Zero(layout.parameters())};
  }
  if (mu_.allowed && upper_ > best_.score) prove_at_once();
  if (!exact_ && upper_ > best_.score) {
    if (utility_.rates()) consult_wmmse();
    const bool hard = !closed(options_.tolerance) && layout.users > kFewUsers;
    if (hard && mu_.allowed && utility_.kind() == Utility::Kind::kSum && best_.found())
      switch_users();
    if (!mu_.allowed || utility_.guarantees()) oracle_.climb(keep_going_);
  }
  const double climbed = best_.score;
  optimum.status = take_turns();
  if (best_.score > climbed) oracle_.climb(keep_going_);
  for (Branch* branch : {&sinr_, &mu_, &power_}) {
    if (branch->tree) retire(*branch);
  }

  if (!best_.found()) oracle_.best.beamformers.zero = true;
  oracle_.evaluator.run_at_full_power(best_.beamformers);
  optimum.lower = best_.found() ? utility_.value_of(best_.score) : -kInfinity;
  // A bound that the best point beats by more than rounding is withdrawn.
  if (optimum.lower > utility_.value_of(upper_) * kCrossed) upper_ = first_upper_;
  optimum.upper = utility_.value_of(std::max(upper_, best_.score)) * (1 + kRounding);
  optimum.rays = oracle_.rays + rays_;
  optimum.z = best_.found() ? best_.z : Vector::Zero(layout.parameters());
  // One node promises that the point's own parameters prove the bound.
  const bool own_proof =
      nodes_ == 1 && first_z_.size() > 0 && first_z_ == best_.z && upper_ < first_upper_;
  optimum.nodes = own_proof ? 1 : std::max<Index>(nodes_, 2);
  if (optimum.upper - optimum.lower <= options_.tolerance) optimum.status = Status::kSolved;
  return optimum;
}

}  // namespace paretobeam
