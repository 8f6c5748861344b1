// The powers that meet SINR targets on fixed beam directions, in the downlink and in its virtual
// uplink.
#pragma once

#include "model/gains.hpp"
#include "support/lu.hpp"

namespace paretobeam {

// With S = I - leak * diag(ratio), the downlink is S * interference = 1 and the uplink is
// S^T mu = ratio * price, so one factorisation serves both.
template <class T>
class PowerSystem {
 public:
  explicit PowerSystem(const Layout& layout)
      : targets(layout.users),
        interference(layout.users),
        powers(layout.users),
        usage(layout.limits),
        mu(layout.users),
        ratio_(layout.users),
        lu_(layout.users) {}

  // Finds the least powers that meet `targets`; 0 where interference rules them out.
  T meet(const Gains<T>& gains) {
    const Index users = targets.size();
    for (Index k = 0; k < users; ++k) {
      const T ratio = ratio_[k] = if_positive(targets[k], targets[k] / gains.signal[k], targets[k]);
      const T* leak = &gains.g(0, k);
      T* column = lu_.column(k);
      for (Index j = 0; j < users; ++j) column[j] = -ratio * leak[j];
      column[k] += T(1.0);
      interference[k] = T(1.0);
    }
    const T sound = lu_.factorise();
    if (!any_positive(sound)) return sound;
    lu_.solve(interference.data());
    for (Index k = 0; k < users; ++k) powers[k] = ratio_[k] * interference[k];
    multiply_rows(usage.data(), gains.g, users, usage.size(), powers.data());
    return if_positive(T(kInfinity) - sum_of(usage.data(), usage.size()), sound, T(0.0));
  }

  // After meet(): the virtual uplink in which user k's beam costs price[k] per unit of power.
  void charge(const VectorOf<T>& price) {
    std::copy_n(price.data(), mu.size(), mu.data());
    uplink_response(mu.data());
    spent = sum_of(mu.data(), mu.size());
  }

  // x becomes the uplink powers for prices x; linear, so it also gives derivatives.
  template <class S>
  void uplink_response(S* x) const {
    for (Index k = 0; k < ratio_.size(); ++k) x[k] = x[k] * ratio_[k];
    lu_.solve_transposed(x);
  }
  // Its transpose: x becomes the downlink powers for noise x.
  void downlink_response(T* x) const {
    lu_.solve(x);
    for (Index k = 0; k < ratio_.size(); ++k) x[k] = x[k] * ratio_[k];
  }

  // d spent / d log(all targets)
  T sensitivity() const { return dot(mu.data(), interference.data(), mu.size()); }
  // d log(spent) / d log(all targets)
  T elasticity() const { return sensitivity() / spent; }
  // By what share the tightest limit is exceeded when the merged one is just met.
  T violation() const { return largest(usage.data(), usage.size()) / spent - T(1.0); }
  // The factor on all targets that would spend the budget, of which `load` is spent now. With a
  // factor t, the spending follows load * t / (1 - b (t - 1)) closely, pole included.
  T room(const T& load) const {
    const T pole = larger(elasticity() - T(1.0), T(0.0));
    return (T(1.0) + pole) / (load + pole);
  }

  VectorOf<T> targets;
  VectorOf<T> interference;  // plus the unit noise
  VectorOf<T> powers, usage;
  VectorOf<T> mu;  // the uplink powers
  T spent{0.0};    // their sum, which equals price . powers

 protected:
  VectorOf<T> ratio_;  // target over signal gain

 private:
  PositiveLu<T> lu_;
};

}  // namespace paretobeam
