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

// Shares of the tolerance: a gain that is worth a climb or a new lambda, and one that is worth a
// ray.
constexpr double kLargeGain = 0.5;
constexpr double kSmallGain = 0.1;

// A relative gap at which no other method could find a point that is better by more than rounding,
// and how many boxes of mu per user are spent on proving it. Then WMMSE need not run.
constexpr double kExactGap = 3e-9;
constexpr Index kExactNodesPerUser = 2;
// For few users, WMMSE's iterations and then the boxes of SINRs that come before its full run. Both
// take a few milliseconds.
constexpr Index kBriefWmmse = 150;
constexpr Index kExactSinrNodes = 300;

// Up to this many users, boxes of SINRs close within milliseconds. Under several limits and without
// antennas to spare, merging the limits loses too much to compete with them.
constexpr Index kFewUsers = 5;
// Up to this many they close at all, and get all the effort once boxes of mu cannot.
constexpr Index kClosableUsers = 8;
// The search whose bound is higher still gets this share of the other's effort, in case it
// overtakes.
constexpr double kTrailingShare = 0.1;
// The other searches usually close before boxes of SINRs are worth setting up, which takes a ray
// for each user.
constexpr double kRaySecondsPerWork = 1e-7;
constexpr double kHeadStartSeconds = 0.01;

}  // namespace

Search::Search(LocalSearch& local, const Utility& utility, const SearchOptions& options)
    : local_(local),
      oracle_(local.oracle),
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

// The score that a box has to beat. Boxes of mu cannot prove less than the merged problem reaches.
double Search::to_beat(const Branch& branch) const {
  return &branch == &mu_ ? std::max(best_.score, merged_best_) : best_.score;
}

void Search::plant(Branch& branch) {
  if (&branch == &mu_) {
    branch.tree = std::make_unique<Tree>(mu_tree(problem_, utility_, best_));
    merged_best_ = planted_at_ = best_.score;
    return;
  }
  branch.tree = std::make_unique<Tree>(&branch == &sinr_ ? sinr_tree(oracle_, utility_, keep_going_)
                                                         : power_tree(problem_, utility_));
  ++nodes_;
}

void Search::retire(Branch& branch) {
  nodes_ += branch.tree->all.nodes;
  rays_ += branch.tree->all.rays;
  branch.tree.reset();
}

void Search::take_findings(const Branch& branch, double tolerance) {
  const Findings& found = branch.tree->all;
  const double before = best_.score;
  if (found.point.found()) {
    oracle_.best = found.point;
    if (best_.score > threshold(before, kLargeGain * tolerance)) oracle_.climb(keep_going_);
  }
  const double worthwhile = threshold(before, kSmallGain * tolerance);
  if (!found.hint.found() || found.hint.score <= worthwhile) return;
  local_.realise(found.hint.sinr);
  if (&branch == &mu_) {
    local_.ascend(found.hint.z);
    merged_best_ = std::max(merged_best_, found.hint.score - (worthwhile - before));
  } else {
    oracle_.climb(keep_going_);
  }
}

void Search::advance(Branch& branch, double tolerance) {
  if (!branch.tree) plant(branch);
  Tree& tree = *branch.tree;
  const double effort = tree.effort();
  const Threshold above = [&](double best) { return threshold(best, tolerance); };
  tree.advance({to_beat(branch), above, keep_going_, options_.threads});
  branch.effort += tree.effort() - effort;
  // Without a point, a tree that has run out of boxes says only that rounding hides the minima.
  if (tree.upper() > -kInfinity) upper_ = std::min(upper_, std::max(tree.upper(), best_.score));
  take_findings(branch, tolerance);
  if (tolerance == options_.tolerance && tree.finished(above(to_beat(branch))))
    branch.allowed = false;

  // Under several limits, a better point brings a better lambda.
  if (mu_.tree && problem_.layout.limits > 1 &&
      best_.score > threshold(planted_at_, kLargeGain * tolerance)) {
    retire(mu_);
    mu_.allowed = true;
  }
  if (options_.gap != nullptr)
    *options_.gap = utility_.value_of(upper_) - utility_.value_of(best_.score);
}

// Whether the best point is proven exact within this many boxes. If it is not, they are kept.
bool Search::prove_exact(Branch& branch, Index most_nodes) {
  const double exact = std::min(options_.tolerance, kExactGap * utility_.value_of(best_.score));
  do {
    advance(branch, exact);
  } while (!closed(exact) && branch.tree && branch.tree->all.nodes < most_nodes &&
           !branch.tree->finished(threshold(to_beat(branch), exact)) && in_time());
  return closed(exact);
}

bool Search::prove_at_once() {
  const Layout& layout = problem_.layout;
  const bool few = layout.users <= kFewUsers && !layout.has_wide_group();
  local_.ascend(even_parameters(layout), few);
  if (!(best_.score > -kInfinity)) return false;
  first_z_ = best_.z;
  return prove_exact(mu_, few ? 1 : kExactNodesPerUser * layout.users);
}

// WMMSE crawls at high SNR. For few users it is then quicker to prove that it has nothing to add.
void Search::match_wmmse() {
  if (problem_.layout.users <= kFewUsers && sinr_.allowed &&
      options_.wmmse.iterations > kBriefWmmse) {
    if (local_.consult_wmmse({options_.wmmse.tolerance, kBriefWmmse})) return;
    oracle_.climb(keep_going_);
    if (best_.found() && prove_exact(sinr_, kExactSinrNodes)) return;
  }
  local_.consult_wmmse(options_.wmmse);
}

void Search::find_good_point() {
  if (utility_.rates() && utility_.kind() == Utility::Kind::kSum) {
    const double before = best_.score;
    match_wmmse();
    if (closed(options_.tolerance)) return;
    if (best_.score > before && mu_.allowed) local_.ascend(Vector(best_.z), true);
  }
  const bool hard = !closed(options_.tolerance) && problem_.layout.users > kFewUsers;
  if (hard && mu_.allowed && utility_.kind() == Utility::Kind::kSum && best_.found()) {
    local_.switch_users(options_.tolerance, keep_going_);
  }
  if (!mu_.allowed || utility_.guarantees()) oracle_.climb(keep_going_);
}

// The search with the lowest bound, unless another has fallen too far behind in effort.
Search::Branch* Search::choose() {
  Branch* own = power_.allowed ? &power_ : mu_.allowed ? &mu_ : nullptr;
  if (own == nullptr || !sinr_.allowed)
    return own != nullptr ? own : sinr_.allowed ? &sinr_ : nullptr;
  if (!(best_.score > -kInfinity)) return &sinr_;
  const Layout& layout = problem_.layout;
  if (own == &mu_ && layout.limits > 1) {
    const bool stalled = merged_best_ > threshold(best_.score, options_.tolerance);
    if (layout.users <= (stalled ? kClosableUsers : kFewUsers)) return &sinr_;
  }
  if (!sinr_.tree) {
    const double first_box = kRaySecondsPerWork * layout.work() * static_cast<double>(layout.users);
    return own->effort > kHeadStartSeconds + first_box ? &sinr_ : own;
  }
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
  const std::optional<double> bound = local_.start(utility_);
  if (!bound) {
    oracle_.evaluator.run(Beamformers());
    return {{-kInfinity, -kInfinity, Status::kInfeasible},
            oracle_.rays,
            0,
            Vector::Zero(layout.parameters())};
  }
  upper_ = first_upper_ = *bound;
  if (upper_ > best_.score && !(mu_.allowed && prove_at_once())) find_good_point();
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
