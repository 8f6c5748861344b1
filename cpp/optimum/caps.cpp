#include "optimum/caps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "model/part.hpp"
#include "optimum/capacity.hpp"
#include "optimum/cut.hpp"
#include "optimum/margins.hpp"
#include "support/roots.hpp"

namespace paretobeam {
namespace {

// In bit. A capacity is more exact than that of dirty_paper, which `upper` should not exceed.
constexpr double kCapacityTolerance = 1e-7;
// A capacity's workspace, for each number that an evaluation touches.
constexpr double kCapacityBytes = 60;
// A bound holds after any number of these steps, and later ones gain little.
constexpr int kAlonePriceSteps = 4;
constexpr int kSharingSteps = 100;

}  // namespace

Caps::Caps(Directions<double>& directions, const Utility& utility, double bytes)
    : computed(directions.layout.users + 1),
      problem_(directions.problem),
      utility_(utility),
      bytes_(bytes),
      sinr_(directions.layout.users),
      groups_(Vector::Constant(length(directions.layout.groups), kInfinity)) {
  for (Index k = 0; k < sinr_.size(); ++k) sinr_[k] = alone_by_antenna(k).sum();
  if (!directions.layout.atoms.empty()) sinr_ = sinr_.cwiseMin(received_power_bounds(directions));
  add_up();
}

void Caps::add_up() {
  double sum = 0;
  for (Index g = 0; g < groups_.size(); ++g) {
    const Group& group = problem_.layout.groups[g];
    double alone = 0;
    for (Index c = 0; c < group.members; ++c)
      alone += utility_.term(group.owner[c], sinr_[group.owner[c]]);
    sum += std::min(alone, groups_[g]);
  }
  upper_ = std::min(upper_, sum);
}

// With mu = e_k and without the limits' atoms, A_k is a diagonal d. So the SINR is at most the sum
// of |h_n|^2 / d_n, whatever lambda is. These are its terms.
Vector Caps::alone_by_antenna(Index k) const {
  const Layout& layout = problem_.layout;
  const auto [index, member] = layout.places[k];
  const Interference<double>& model = problem_.groups[index];
  const Eigen::ArrayXd gain = model.atoms.col(member).cwiseAbs2();
  Vector z = even_parameters(layout);
  z.head(layout.users) = Vector::Unit(layout.users, k);
  Vector on_atoms(model.group.atoms());
  Vector d(gain.size());
  Vector terms;
  for (int step = 0;; ++step) {
    model.spread(z.data(), on_atoms.data(), d.data());
    const Vector next = (gain > 0).select(gain / d.array(), 0) * (1 + margin::kArithmetic);
    if (step == 0 || next.sum() < terms.sum()) terms = next;
    if (step == kAlonePriceSteps || layout.limits == 1 || !(next.sum() < kInfinity)) return terms;
    d = (gain > 0).select(next.array() / d.array(), 0);
    Vector usage(z.size());
    model.collect(on_atoms.setZero().data(), d.data(), usage.data());
    auto lambda = z.tail(layout.limits);
    lambda.array() *= usage.tail(layout.limits).array().sqrt();
    if (!(lambda.sum() > 0)) return terms;
    lambda /= lambda.sum();
  }
}

// A user with the shares t_n of the antennas' powers has an SINR of at most sum_n t_n a_n, where a
// is what it would have alone. Any prices y on the SINRs then give a bound: each antenna goes to
// the highest bid y_k a_kn, and each user buys its SINR. The shares move towards those bids.
void Caps::by_antennas() {
  const Layout& layout = problem_.layout;
  if (!layout.distorts() || !layout.limits_are_common()) return;
  Eigen::ArrayXXd alone = Eigen::ArrayXXd::Zero(layout.antennas, layout.users);
  for (Index k = 0; k < layout.users; ++k) {
    if (utility_.counts(k))
      alone(layout.groups[layout.places[k].first].antennas, k) = alone_by_antenna(k);
  }
  Eigen::ArrayXXd shares = alone;
  Eigen::ArrayXXd bids = alone;
  for (int step = 0; step < kSharingSteps; ++step) {
    poll();
    shares.colwise() *= shares.rowwise().sum().unaryExpr(&reciprocal_or_zero<double>).eval();
    double bound = 0;
    double size = 0;
    for (Index k = 0; k < layout.users; ++k) {
      if (!utility_.counts(k)) continue;
      const double sinr = (shares.col(k) * alone.col(k)).sum();
      const Utility::Shape shape = utility_.shape(sinr);
      const double weight = utility_.weights()[k];
      bids.col(k) = weight * shape.slope * alone.col(k);
      bound += weight * (shape.value - shape.slope * sinr);
      size += weight * std::abs(shape.value);
    }
    const double sold = bids.rowwise().maxCoeff().sum();
    bound += sold + margin::kArithmetic * (size + sold);
    if (!std::isfinite(bound) || !bids.allFinite()) break;
    upper_ = std::min(upper_, bound);
    shares *= bids;
  }
  ++computed;
}

void Caps::by_parts(const Vector& sinr) {
  by_antennas();
  for (Index g = 0; groups_.size() > 1 && g < groups_.size(); ++g) {
    const Group& group = problem_.layout.groups[g];
    if (group.members == 1 && group.atom_source.empty()) continue;  // It has been alone.
    by_capacity({group.owner.begin(), group.owner.begin() + group.members}, sinr, kInfinity,
                groups_[g]);
  }
}

void Caps::by_network(const Vector& sinr, double to_beat) {
  if (!problem_.layout.limits_are_common()) return;
  std::vector<Index> everyone(problem_.layout.users);
  std::iota(everyone.begin(), everyone.end(), 0);
  by_capacity(std::move(everyone), sinr, to_beat, upper_);
}

// The best point's gradient suits a mean's bound if dirty-paper coding has little to add. Otherwise
// more even weights do, so those are tried too.
void Caps::by_capacity(std::vector<Index> users, const Vector& sinr, double to_beat, double& cap) {
  std::erase_if(users, [&](Index k) { return !utility_.counts(k); });
  if (users.empty()) return;
  const auto served = [&](Index k) { return sinr[k] > 0; };
  if (utility_.kind() != Utility::Kind::kSum && sinr.size() > 0 &&
      std::ranges::all_of(users, served)) {
    const Vector rates = sinr.array().log1p();
    by_tangent(users, rates, to_beat, cap);
    by_tangent(users, rates.cwiseSqrt(), std::min(to_beat, cap), cap);
  }
  by_tangent(users, Vector::Ones(sinr_.size()), std::min(to_beat, cap), cap);
}

// Take as weights the score's gradient at any rates r. If the weighted capacity is t times the
// weighted sum of r, then no rates within it score more than t r, as the gradient is parallel
// there.
void Caps::by_tangent(std::vector<Index> users, const Vector& rates, double to_beat, double& cap) {
  Vector weights = utility_.weights();
  for (const Index k : users) weights[k] *= utility_.score_slope(rates[k]);
  if (!weights(users).allFinite()) return;
  weights /= weights(users).maxCoeff();
  std::ranges::sort(users, {}, [&](Index k) { return std::pair(-weights[k], k); });
  const double at_rates = weights(users).dot(rates(users));
  const auto score = [&](double t) {
    double total = 0;
    for (const Index k : users) total += utility_.weights()[k] * utility_.score_of(t * rates[k]);
    return total;
  };

  Part part(problem_, users, Part::Model::kDirtyPaper);
  if (part.antennas.empty() || !part.bounded() ||
      kCapacityBytes * static_cast<double>(part.layout().footprint()) > bytes_)
    return;
  const double useless = increasing_root([&](double t) { return score(t) - to_beat; }, 1, 1e-6);
  Capacity capacity(part.problem());
  const auto take = [&] {
    cap = std::min(cap, score(capacity.upper / at_rates * (1 + margin::kArithmetic)));
    add_up();
    ++computed;
  };
  try {
    capacity.narrow(weights(users), kCapacityTolerance, useless * at_rates);
  } catch (const OutOfTime&) {
    take();
    throw;
  }
  take();
}

}  // namespace paretobeam
