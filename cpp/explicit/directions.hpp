// The beam directions of Strategy 1, pinv(Psi_k) h_k, and the SINRs gamma_k that go with them.
//
// Directions are scaled to h_k^H u_k = 1. Then f_k = u_k^H A_k u_k = 1 / (h_k^H A_k^-1 h_k), with
// A_k = Psi_k - mu_k h_k h_k^H, is a sum of non-negative terms, and gamma_k = mu_k / f_k.
#pragma once

#include <vector>

#include "explicit/psi_factor.hpp"
#include "model/gains.hpp"

namespace paretobeam {

template <class T>
class Directions : public Gains<T> {
 public:
  using Gains<T>::blocks;
  using Gains<T>::g;
  using Gains<T>::layout;
  using Gains<T>::problem;

  explicit Directions(const Problem<T>& source, Route route = Route::kCheapest)
      : Gains<T>(source), f(layout.users), price(layout.users) {
    factors_.reserve(problem.groups.size());
    for (const Interference<T>& model : problem.groups) factors_.emplace_back(model, route);
  }

  // `edges` may be null if every lambda_l > 0. Returns 0 in slots where Psi was too
  // ill-conditioned; those need Directions<double>, which always succeeds.
  T compute(const VectorOf<T>& z, const Edges<T>* edges = nullptr) {
    T sound(1.0);
    for (Index index = 0; index < length(factors_); ++index) {
      const Edge<T>* edge = edges && (*edges)[index].singular ? &(*edges)[index] : nullptr;
      sound = sound * factors_[index].aim(z, edge, blocks[index]);
      this->square_amplitudes(index);
      weigh(index, z);
    }
    return sound;
  }

  // 0 for a user whom no beam reaches.
  PARETOBEAM_INLINE T gamma(const VectorOf<T>& z, Index k) const {
    return z[k] * reciprocal_or_zero(f[k]);
  }

  // Whether some beam reaches user k at no weighted cost, which takes an edge.
  bool is_free(Index k) const {
    const Forms<T>& forms = factors_[layout.places[k].first].forms;
    return forms.use == FormUse::kWhereFree && forms.free[layout.places[k].second] > 0;
  }

  const PsiFactor<T>& factor(Index index) const { return factors_[index]; }

  VectorOf<T> f;      // 0 for a user whom no beam reaches
  VectorOf<T> price;  // the part of f_k that is not interference: sum_l lambda_l u_k^H Q_lk u_k

 private:
  PARETOBEAM_INLINE void weigh(Index index, const VectorOf<T>& z) {
    const Group& group = layout.groups[index];
    const Forms<T>& forms = factors_[index].forms;
    const Index users = layout.users;
    for (Index c = 0; c < group.members; ++c) {
      const Index k = group.owner[c];
      price[k] = dot(&z[users], &g(users, k), layout.limits);
      f[k] = price[k] + dot(z.data(), &g(0, k), users);
      if (forms.use == FormUse::kAtMost) {
        // The smaller f_k errs towards a larger gamma_k, which keeps a certificate valid.
        f[k] = smaller(f[k], forms.value[c]);
      } else if (forms.use == FormUse::kWhereFree) {
        f[k] = if_positive(forms.free[c], forms.value[c], f[k]);
        price[k] = if_positive(forms.free[c], forms.value[c], price[k]);
      }
    }
  }

  std::vector<PsiFactor<T>> factors_;
};

}  // namespace paretobeam
