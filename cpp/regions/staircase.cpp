#include "regions/staircase.hpp"

namespace paretobeam {
namespace {

// A ray goes through a point this share of the shortfall, or of the goal if that is more, below a
// corner. It then either gets that near to the corner, or cuts that deep.
constexpr double kAimPerShortfall = 0.5;
constexpr double kAimPerGoal = 0.9;
// A ray is expected to deal with the corners that lie within this many shortfalls to its side.
constexpr double kRayReach = 0.8;

// With many users, a cut makes many boxes, and a new ray is cheaper than a shallow one. So a cut
// has to be this deep, in shortfalls and for each user beyond two, up to less than a ray's aim.
constexpr double kDepthPerUser = 0.1;
constexpr double kMostDepth = 0.45;

constexpr Index kVisitsPerPoll = 256;

// max_k (a_k - b_k)
double most_above(const double* a, const double* b, Index users) {
  double most = a[0] - b[0];
  for (Index k = 1; k < users; ++k) most = std::max(most, a[k] - b[k]);
  return most;
}

}  // namespace

double shortfall(const PointTree& points, const double* target, Index users, double known,
                 double enough) {
  double limit = known;
  points.search(
      limit, [&](const double*, const double* high) { return most_above(target, high, users); },
      [&](const double* point, Index) {
        known = std::min(known, most_above(target, point, users));
        limit = known > enough ? known : -kInfinity;
      });
  return known;
}

Staircase::Staircase(const std::vector<double>& alone, const std::vector<double>& top, double goal)
    : users_(length(top)),
      goal_(goal),
      corners_(top),
      makers_(users_),
      open_{{0, std::ranges::max(top)}} {
  corners_.resize(2 * users_, -kInfinity);
  std::iota(makers_.begin(), makers_.end(), 0);
  std::vector<double> points(users_ * users_);
  for (Index k = 0; k < users_; ++k) points[k * (users_ + 1)] = alone[k];
  add(points.data(), std::vector(points.size(), kInfinity).data(), users_);
}

void Staircase::add(const double* points, const double* cuts, Index count) {
  for (Index i = 0; i < count * users_; i += users_) {
    rays_.insert(rays_.end(), points + i, points + i + users_);
    rays_.insert(rays_.end(), cuts + i, cuts + i + users_);
  }
  // Each tree stays more than twice as large as the newer ones, so a ray is sorted only a few
  // times.
  for (; !trees_.empty() && trees_.front().size() <= 2 * count; trees_.pop_front())
    count += trees_.front().size();
  trees_.emplace_front(rays_.data() + length(rays_) - 2 * users_ * count, count, 2 * users_,
                       users_);
}

double Staircase::gap() const {
  double largest = settled_;
  for (const Box& box : open_) largest = std::max(largest, box.shortfall);
  return largest;
}

std::vector<double> Staircase::aim(Index most_boxes) {
  update(most_boxes);
  return made_ < most_boxes ? spread_out() : std::vector<double>();
}

// Leaves open only the boxes that need another ray.
void Staircase::update(Index most_boxes) {
  std::vector<Box> waiting;
  waiting.swap(open_);
  for (Index visits = 0; !waiting.empty(); ++visits) {
    if (visits % kVisitsPerPoll == 0) poll();
    Box box = waiting.back();
    waiting.pop_back();
    for (const PointTree& tree : trees_) {
      if (box.shortfall > goal_)
        box.shortfall = shortfall(tree, top(box), users_, box.shortfall, goal_);
    }
    if (box.shortfall > goal_) {
      if (const Index ray = made_ < most_boxes ? deepest_cut(box) : -1; ray >= 0) {
        split(box, ray, waiting);
        continue;
      }
      // Otherwise its own ray was too inexact to help, and another would be as well.
      if (made_ >= most_boxes || box.shortfall < kAimPerGoal * box.aimed_at) {
        open_.push_back(box);
        continue;
      }
    }
    settled_ = std::max(settled_, box.shortfall);
    free_slots_.push_back(box.slot);
  }
}

// The ray; -1 if no cut is deep enough.
Index Staircase::deepest_cut(const Box& box) {
  const double* corner = top(box);
  Index deepest = -1;
  Index first = length(rays_) / (2 * users_);
  double height =
      -box.shortfall * std::clamp(kDepthPerUser * static_cast<double>(users_ - 2), 0.0, kMostDepth);
  for (const PointTree& tree : trees_) {
    first -= tree.size();
    tree.search(
        height,
        [&](const double* low, const double*) { return most_above(low + users_, corner, users_); },
        [&](const double* ray, Index i) {
          const double above = most_above(ray + users_, corner, users_);
          if (above >= height) return;
          height = above;
          deepest = first + i;
        });
  }
  return deepest;
}

// What the cut leaves has, for some first user, a rate that is at most the cut's. The users whose
// top falls furthest come first, as their parts are the likeliest to be settled.
void Staircase::split(const Box& box, Index ray, std::vector<Box>& parts) {
  const double* cut = point(ray) + users_;
  order_.resize(users_);
  std::iota(order_.begin(), order_.end(), 0);
  std::ranges::sort(order_, {}, [&](Index k) { return std::pair(cut[k] - top(box)[k], k); });
  for (const Index k : order_) {
    if (cut[k] <= top(box)[users_ + k]) continue;
    if (free_slots_.empty()) {
      free_slots_.push_back(length(corners_) / (2 * users_));
      corners_.resize(corners_.size() + 2 * users_);
      makers_.resize(makers_.size() + users_);
    }
    const Box part{free_slots_.back(), box.shortfall};
    free_slots_.pop_back();
    std::copy_n(top(box), 2 * users_, top(part));
    top(part)[k] = top(box)[users_ + k] = cut[k];
    std::copy_n(makers(box), users_, makers(part));
    makers(part)[k] = ray;
    parts.push_back(part);
    ++made_;
  }
  free_slots_.push_back(box.slot);
}

// A box's first ray goes between the rays that made its corner. Where the boundary is nearly flat,
// that halves the distance to them, while rays near the corner would creep along by the goal.
void Staircase::aim_at(Box& box, std::vector<double>& targets) {
  const double below = std::max(kAimPerShortfall * box.shortfall, kAimPerGoal * goal_);
  const Index* rays = makers(box);
  // With more users, their mean says less about the corner.
  const double pull = box.tried ? 0 : 1 / static_cast<double>(std::max<Index>(users_ - 1, 1));
  for (Index k = 0; k < users_; ++k) {
    double middle = 0;
    for (Index j = 0; j < users_; ++j) middle += point(rays[j])[k] / static_cast<double>(users_);
    const double near = std::max(top(box)[k] - below, 0.0);
    targets.push_back(near - pull * std::max(near - middle, 0.0));
  }
  if (box.tried) box.aimed_at = box.shortfall;
  box.tried = true;
}

// Aims at the furthest corners first, and passes over their neighbours. Sideways distances are
// max_k - min_k of the difference, which ignores a shift of all rates alike.
std::vector<double> Staircase::spread_out() {
  std::ranges::sort(open_, {}, [](const Box& box) { return std::pair(-box.shortfall, box.slot); });
  std::vector<double> table;
  for (const Box& box : open_) table.insert(table.end(), top(box), top(box) + users_);
  // The corners of two users are never that near.
  const PointTree corners(table.data(), users_ > 2 ? length(open_) : 0, users_, users_);
  std::vector<bool> passed(open_.size());
  std::vector<double> targets;
  for (Index i = 0; i < length(open_); ++i) {
    if (passed[i]) continue;
    if (i % kVisitsPerPoll == 0) poll();
    Box& box = open_[i];
    const double* corner = top(box);
    const auto sideways = [&](const double* low, const double* high) {
      return most_above(low, corner, users_) + most_above(corner, high, users_);
    };
    const double reach = kRayReach * box.shortfall;
    corners.search(reach, sideways, [&](const double* other, Index j) {
      if (sideways(other, other) < reach) passed[j] = true;
    });
    aim_at(box, targets);
  }
  return targets;
}

}  // namespace paretobeam
