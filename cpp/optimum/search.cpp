#include "optimum/search.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

// Boxes are dropped at this share of the tolerance, less a few roundings, so that the reported gap
// is within it.
constexpr double kToleranceUsed = 0.999;
constexpr double kRoundingsKept = 4;

// The first ray only gives the climb a start. What each user could have alone bounds the box for
// good, so it is found closely.
constexpr double kFirstRayTolerance = 1e-3;
constexpr double kSingleUserTolerance = 1e-6;

// A box's cut need only be good to a part of
// what its bound has to fall by. Finer than kFinestCut, the dual method stalls in rounding; coarser
// than kCoarsestCut, the cut misses the box.
constexpr double kCutPerExcess = 0.1;
constexpr double kFinestCut = 1e-9;
constexpr double kCoarsestCut = 0.05;
constexpr double kCutWithoutScale = 1e-3;  // where scores are infinite, and their ratio NaN

// A climb takes up to 40 rays, and a look at the gap inverts the utility, so both are spaced out.
constexpr Index kRaysPerClimb = 64;
constexpr Index kRaysPerReport = 16;

}  // namespace

Search::Search(Oracle& oracle, const Utility& utility, const SearchOptions& options)
    : oracle_(oracle),
      utility_(utility),
      options_(options),
      received_(received_power_bounds(oracle.directions)),
      relaxation_(utility, received_, options.use_cuts),
      cut_(received_.size()),
      z_(Vector::Ones(oracle.directions.layout.parameters())),
      box_(received_.size()),
      child_(received_.size()) {}

bool Search::in_time() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - began_).count() <
         options_.seconds;
}

double Search::threshold() const {
  const double best = utility_.value_of(oracle_.best_score);
  return utility_.score_of(best + std::max(0.0, kToleranceUsed * options_.tolerance -
                                                    kRoundingsKept * kRounding * best));
}

double Search::upper_score() const {
  return std::max({oracle_.best_score, closed_bound_, heap_.empty() ? -kInfinity : heap_[0].first});
}

void Search::push(const Box& box) {
  const Index size = 2 * box.low.size() + z_.size();
  if (free_.empty()) {
    free_.push_back(length(store_));
    store_.resize(store_.size() + size);
  }
  auto to = store_.begin() + free_.back();
  for (const Vector* part : {&box.low, &box.high, &std::as_const(z_)}) {
    to = std::copy_n(part->data(), part->size(), to);
  }
  heap_.emplace_back(box.bound, free_.back());
  free_.pop_back();
  std::ranges::push_heap(heap_);
}

void Search::pop(Box& box) {
  std::ranges::pop_heap(heap_);
  const auto [bound, place] = heap_.back();
  heap_.pop_back();
  free_.push_back(place);
  box.bound = bound;
  auto from = store_.begin() + place;
  for (Vector* part : {&box.low, &box.high, &z_}) {
    std::copy_n(from, part->size(), part->data());
    from += part->size();
  }
}

// From the origin to what each user could have alone.
Box Search::first_box() {
  const Index users = received_.size();
  Box box(users);
  box.low.setZero();
  for (Index k = 0; k < users; ++k) {
    const bool absent = !utility_.counts(k) || oracle_.directions.problem.unreachable(k);
    box.high[k] = absent ? 0 : received_[k];
  }
  if (box.high.maxCoeff() > 0) oracle_.scale_up(box.high, kFirstRayTolerance);
  for (Index k = 0; k < users && in_time(); ++k) {
    if (box.high[k] == 0) continue;
    box.high[k] *=
        std::min(1.0, oracle_.scale_up(box.high[k] * Vector::Unit(users, k), kSingleUserTolerance));
  }
  box.bound = utility_.score(box.high);
  return box;
}

void Search::split(const Box& box) {
  const Index k = relaxation_.loosest(box);
  if (k < 0) {  // The tolerance is finer than rounding allows.
    closed_bound_ = std::max(closed_bound_, box.bound);
    return;
  }
  const double middle = box.low[k] + (box.high[k] - box.low[k]) /
                                         (1 + std::sqrt((1 + box.high[k]) / (1 + box.low[k])));
  for (Vector* side : {&child_.high, &child_.low}) {
    child_ = box;
    (*side)[k] = middle;
    relaxation_.tighten(child_, cut_, threshold());
    if (child_.bound > threshold()) push(child_);
  }
}

void Search::explore() {
  pop(box_);
  const double to_go = box_.bound - oracle_.best_score;
  const double span = 2 * (utility_.score(box_.high) - utility_.score((box_.low + box_.high) / 2));
  const double accuracy = std::clamp(kCutPerExcess * to_go / span, kFinestCut, kCoarsestCut);
  if (!oracle_.cross(box_, accuracy > 0 ? accuracy : kCutWithoutScale, z_, cut_)) return;
  closed_bound_ = std::max(closed_bound_, threshold());
  relaxation_.tighten(box_, cut_, threshold());
  if (box_.bound > threshold()) split(box_);
}

Optimum Search::run() {
  oracle_.reset(utility_);
  push(first_box());
  const auto keep_going = [this] { return in_time(); };
  oracle_.climb(keep_going);
  double climbed = oracle_.best_score;

  Optimum optimum{.status = Status::kInaccurate};
  while (!heap_.empty() && heap_[0].first > std::max(threshold(), closed_bound_)) {
    if (!in_time()) optimum.status = Status::kTimeLimit;
    const auto bytes = static_cast<double>(sizeof(double) * (store_.size() + 2 * heap_.size()));
    if (optimum.status == Status::kTimeLimit || bytes > options_.bytes) break;
    explore();
    if (oracle_.best_score > climbed && oracle_.rays % kRaysPerClimb == 0) {
      oracle_.climb(keep_going);
      climbed = oracle_.best_score;
    }
    if (options_.gap != nullptr && oracle_.rays % kRaysPerReport == 0) {
      *options_.gap = utility_.value_of(upper_score()) - utility_.value_of(oracle_.best_score);
    }
  }
  if (oracle_.best_score > climbed) oracle_.climb(keep_going);

  oracle_.evaluator.run_at_full_power(oracle_.best_beamformers);
  optimum.lower = utility_.value_of(oracle_.best_score);
  optimum.upper = utility_.value_of(upper_score()) * (1 + kRounding);
  optimum.rays = oracle_.rays;
  if (optimum.upper - optimum.lower <= options_.tolerance) optimum.status = Status::kSolved;
  return optimum;
}

}  // namespace paretobeam
