#include "optimum/caps.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

#include "optimum/capacity.hpp"
#include "optimum/margins.hpp"

namespace paretobeam {
namespace {

// In bit. A capacity is more exact than that of dirty_paper, which `upper` should not exceed.
constexpr double kAloneTolerance = 1e-4;
constexpr double kCapacityTolerance = 1e-7;
// A capacity's workspace, for each number that an evaluation touches.
constexpr double kCapacityBytes = 60;

// Hands `take` the bound on the weighted sum rate, even if the time runs out.
template <class Take>
void bound_rate(Part& part, const Vector& weights, double tolerance, double enough, Take take) {
  Capacity capacity(part.problem());
  try {
    capacity.narrow(weights, tolerance, enough);
  } catch (const OutOfTime&) {
    take(capacity.upper);
    throw;
  }
  take(capacity.upper);
}

}  // namespace

Caps::Caps(const Problem<double>& problem, const Utility& utility, Vector sinr, double bytes)
    : computed(sinr.size() + 1),
      problem_(problem),
      utility_(utility),
      bytes_(bytes),
      sinr_(std::move(sinr)),
      groups_(Vector::Constant(length(problem.layout.groups), kInfinity)) {}

double Caps::upper() const {
  double sum = 0;
  for (Index g = 0; g < groups_.size(); ++g) {
    const Group& group = problem_.layout.groups[g];
    double alone = 0;
    for (Index c = 0; c < group.members; ++c)
      alone += utility_.term(group.owner[c], sinr_[group.owner[c]]);
    sum += std::min(alone, groups_[g]);
  }
  return std::min(sum, network_);
}

// Without distortion, a group's capacity says all that its members' own bounds do about their sum.
void Caps::by_users() {
  const Layout& layout = problem_.layout;
  for (Index k = 0; k < layout.users; ++k) {
    const Group& group = layout.groups[layout.places[k].first];
    const bool implied = utility_.rates() && utility_.kind() == Utility::Kind::kSum &&
                         group.members > 1 && !group.distorts;
    if (implied || !utility_.counts(k) || problem_.unreachable(k)) continue;
    Part alone(problem_, {k}, Part::Model::kAsItIs);
    bound_rate(alone, Vector::Ones(1), kAloneTolerance, kInfinity, [&](double rate) {
      const double sinr = std::expm1(rate * std::numbers::ln2) * (1 + margin::kArithmetic);
      sinr_[k] = std::min(sinr_[k], sinr);
      ++computed;
    });
  }
}

void Caps::by_groups(const Vector& sinr) {
  for (Index g = 0; groups_.size() > 1 && g < groups_.size(); ++g) {
    const Group& group = problem_.layout.groups[g];
    if (group.members == 1) continue;
    by_capacity({group.owner.begin(), group.owner.begin() + group.members}, sinr, kInfinity,
                groups_[g]);
  }
}

void Caps::by_network(const Vector& sinr, double to_beat) {
  const Layout& layout = problem_.layout;
  const auto common = [](const Structure::Term& term) { return term.user == kEveryUser; };
  if (!std::ranges::all_of(layout.diagonal, common) || !std::ranges::all_of(layout.atoms, common))
    return;
  std::vector<Index> everyone(layout.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  by_capacity(std::move(everyone), sinr, to_beat, network_);
}

// Take rates r, and as weights the score's gradient there. If the weighted capacity is t times the
// weighted sum of r, then no rates within it score more than t r, as the gradient is parallel there.
void Caps::by_capacity(std::vector<Index> users, const Vector& sinr, double to_beat, double& cap) {
  std::erase_if(users, [&](Index k) { return !utility_.counts(k); });
  const bool sum = utility_.kind() == Utility::Kind::kSum;
  const auto served = [&](Index k) { return sinr[k] > 0; };
  const Vector& anchor = !sum && sinr.size() > 0 && std::ranges::all_of(users, served) ? sinr : sinr_;
  Vector rates = Vector::Ones(sinr_.size());
  Vector weights = utility_.weights();
  for (const Index k : users) {
    if (sum) break;
    rates[k] = std::log1p(anchor[k]) * std::numbers::log2e;
    weights[k] *= utility_.shape(anchor[k]).slope * (1 + anchor[k]);
  }
  if (users.empty() || !weights(users).allFinite()) return;
  weights /= weights(users).maxCoeff();
  std::ranges::stable_sort(users, [&](Index a, Index b) { return weights[a] > weights[b]; });
  const double at_anchor = weights(users).dot(rates(users));
  const auto score = [&](double t) {
    double total = 0;
    for (const Index k : users) total += utility_.weights()[k] * utility_.score_of(t * rates[k]);
    return total;
  };

  Part part(problem_, users, Part::Model::kDirtyPaper);
  if (part.antennas.empty() || !part.bounded() ||
      kCapacityBytes * static_cast<double>(part.layout().footprint()) > bytes_)
    return;
  const double enough =
      to_beat < kInfinity ? at_anchor * utility_.value_of(to_beat) / utility_.value_of(score(1))
                          : kInfinity;
  bound_rate(part, weights(users), kCapacityTolerance, enough, [&](double rate) {
    cap = std::min(cap, score(rate / at_anchor * (1 + margin::kArithmetic)));
    ++computed;
  });
}

}  // namespace paretobeam
