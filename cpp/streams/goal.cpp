#include "streams/goal.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "optimum/margins.hpp"
#include "support/roots.hpp"

namespace paretobeam {

Goal::Goal(Kind kind, bool is_least, Vector shares, Vector minima)
    : Scoring(kind), least(is_least), weights(std::move(shares)), minimum(std::move(minima)) {
  if (kind != Kind::kSum) weights /= weights.sum();
}

double Goal::utility(const Vector& rates) const {
  if (!(weights.maxCoeff() > 0)) return 0;
  if (least)
    return (weights.array() > 0).select(rates.array() / weights.array(), kInfinity).minCoeff();
  double score = 0;
  for (Index k = 0; k < rates.size(); ++k)
    score += weights[k] > 0 ? weights[k] * score_of(rates[k]) : 0;
  return value_of(score);
}

double Goal::value(const Vector& rates) const {
  const bool kept = (rates.array() >= minimum.array() * (1 - margin::kArithmetic)).all();
  return kept ? utility(rates) : -kInfinity;
}

// At any price on the weighted sum, the users' best rates give a bound.
double Goal::within(const Vector& most, const Vector& prices, double cap) const {
  if (prices.dot(minimum) > cap || value(most) == -kInfinity) return -kInfinity;
  const double all = utility(most);
  if (!(prices.dot(most) > cap) || !(all > 0)) return all;
  if (least) {
    const auto over = [&](double level) {
      return prices.dot(minimum.cwiseMax(level * weights)) - cap;
    };
    return std::min(all, increasing_root(over, all) * (1 + margin::kArithmetic));
  }
  const auto bought = [&](double price) -> Vector {
    const Eigen::ArrayXd ratio =
        (weights.array() > 0).select(weights.array() / (price * prices.array()), 0);
    Eigen::ArrayXd wanted = ratio;
    if (kind() == Kind::kSum) wanted = (ratio > 1).select(most, 0);
    if (kind() == Kind::kHarmonic) wanted = ratio.sqrt();
    return wanted.min(most.array()).max(minimum.array());
  };
  const double price = increasing_root([&](double p) { return cap - prices.dot(bought(p)); },
                                       weights.sum() / prices.sum());
  if (!(price > 0 && price < kInfinity)) return all;
  const Vector rates = bought(price);
  const double score = score_of(utility(rates));
  return std::min(all, value_of(score + price * (cap - prices.dot(rates)) +
                                margin::kArithmetic * (std::abs(score) + price * cap)));
}

}  // namespace paretobeam
