#include "model/power_control.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {

PowerControl::PowerControl(const Layout& layout)
    : PowerSystem(layout), target_slope_(layout.users), share_(layout.users) {}

// Without a price, the uplink is that of the tightest limit alone.
bool PowerControl::visit(const Gains<double>& gains, const Ray& ray, const Vector* price, double x,
                         double discount) {
  ray.targets(x, targets, target_slope_);
  targets *= 1 - discount;
  if (meet(gains) == 0) return false;
  if (price != nullptr) {
    share_ = *price;
  } else {
    Index tightest = 0;
    usage.maxCoeff(&tightest);
    share_ = gains.cost().row(tightest);
  }
  charge(share_);
  slope = 0;
  for (Index k = 0; k < mu.size(); ++k) {
    const double f = ratio_[k] > 0 ? mu[k] / ratio_[k] : share_[k] + gains.leak().col(k).dot(mu);
    share_[k] = target_slope_[k] > 0 ? target_slope_[k] * interference[k] * f / gains.signal[k] : 0;
    slope += share_[k];
  }
  return true;
}

// Turns the room for all targets into a position: linearly if it is near 1, and otherwise through
// the metric of the user who matters most.
double PowerControl::predict(const Ray& ray, double x, double load) const {
  if (!(spent > 0)) return x + 1 / slope;
  const double factor = room(load);
  const double growth = factor - 1;
  const double per_log = leverage();
  Index k = 0;
  if (std::abs(growth) > 0.03 && share_.maxCoeff(&k) > 0 && targets[k] > 0) {
    const double exponent = per_log * target_slope_[k] / targets[k];
    const double sinr = targets[k] * std::pow(factor, exponent);
    return sinr < kInfinity ? ray.position(k, sinr) : kInfinity;
  }
  return x + growth * per_log;
}

double PowerControl::balance(const Gains<double>& gains, const Ray& ray, const Vector* price,
                             double budget, const Search& search) {
  const bool must_fit = price == nullptr;
  const double precision = std::max(search.precision, 4e-16);
  double low = search.low;
  double high = kInfinity;
  double x = std::max(search.guess, low);
  bool predicted = false;
  for (int i = 0; i < 200; ++i) {
    double next = -kInfinity;
    if (visit(gains, ray, price, x, search.discount)) {
      const double load = spent / budget;
      (load <= 1 ? low : high) = x;
      next = predict(ray, x, load);
      const double tolerance = precision * std::abs(x);
      const bool near = std::abs(next - x) <= tolerance && (must_fit || std::abs(load - 1) < 0.01);
      if (near && (load <= 1 || !must_fit)) return x;
      if (must_fit) next -= 0.3 * precision * std::abs(next);
      predicted = load <= 1;
    } else {
      // A prediction that passed the pole did so by a second-order amount.
      high = x;
      if (predicted) next = x - (x - low) * std::clamp(10 * (x - low) / std::abs(x), 1e-4, 0.1);
      predicted = false;
    }
    if (high - low <= (must_fit ? precision : 4e-16) * std::abs(low)) break;
    if (low < 0 && high > 0 && (x * next < 0 || !(next > low && next < high))) {
      next = 0;  // The ray has a corner at its start.
    } else if (!(next > low && next < high)) {
      next = high < kInfinity ? (low + high) / 2 : 2 * low + 1;
      predicted = false;
    }
    x = next;
  }
  if (visit(gains, ray, price, low, search.discount)) return low;
  visit(gains, ray, price, ray.origin(), search.discount);
  return ray.origin();
}

double PowerControl::balance_uplink(const Gains<double>& gains, const Ray& ray, const Vector& price,
                                    double budget, const Search& search) {
  return balance(gains, ray, &price, budget, search);
}

double PowerControl::balance_downlink(const Gains<double>& gains, const Ray& ray,
                                      const Search& search) {
  return balance(gains, ray, nullptr, 1, search);
}

}  // namespace paretobeam
