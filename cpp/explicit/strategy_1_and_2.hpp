// Strategy 1 (the powers that give every user gamma_k) and Strategy 2 (scaled into the limits).
#pragma once

#include "explicit/directions.hpp"

namespace paretobeam {

// What Strategy 1's powers depend on.
template <class T>
struct Couplings {
  const T *mu, *gamma, *f, *price;
  const T* leak;  // G_kj: what user j's beam leaks to user k
  Index stride;   // between its columns
};

// The paper's p M = gamma, with equation k multiplied by f_k:
//   f_k p_k - sum_j mu_k G_kj p_j = mu_k.
// Column j sums to price_j >= 0, so each pivot can be found as a sum, as in the Grassmann-Taksar-
// Heyman elimination. Nothing is subtracted, and the powers stay accurate when M is nearly
// singular, as it is whenever interference outweighs noise.
//
// `scratch` takes K (K + 2) numbers. Returns 0 where M is singular to rounding.
template <class T>
PARETOBEAM_INLINE T strategy_1_powers(Index users, const Couplings<T>& in, T* scratch, T* powers) {
  T* excess = scratch;
  T* inverse_pivot = scratch + users;
  const auto coupling = [&](Index k, Index j) -> T& { return scratch[k + (j + 2) * users]; };
  for (Index k = 0; k < users; ++k) powers[k] = if_positive(in.gamma[k], in.mu[k], T(0.0));
  for (Index j = 0; j < users; ++j) {
    T sum = in.price[j];
    for (Index k = 0; k < users; ++k) {
      coupling(k, j) = powers[k] * in.leak[k + j * in.stride];
      sum += (in.mu[k] - powers[k]) * in.leak[k + j * in.stride];
    }
    excess[j] = if_positive(in.gamma[j], sum, T(1.0));
  }
  T regular(1.0);
  for (Index i = 0; i < users; ++i) {
    T pivot = excess[i];
    for (Index k = i + 1; k < users; ++k) pivot += coupling(k, i);
    const T floor = if_positive(in.gamma[i], T(1e-13) * in.f[i], T(0.0));
    regular = if_positive(pivot - floor, regular, T(0.0));
    const T inverse = inverse_pivot[i] = reciprocal_or_zero(pivot);
    for (Index j = i + 1; j < users; ++j) {
      const T factor = coupling(i, j) * inverse;
      excess[j] += factor * excess[i];
      for (Index k = i + 1; k < users; ++k) coupling(k, j) += factor * coupling(k, i);
    }
    const T factor = powers[i] * inverse;
    for (Index k = i + 1; k < users; ++k) powers[k] += factor * coupling(k, i);
  }
  for (Index i = users - 1; i >= 0; --i) {
    T sum = powers[i];
    for (Index j = i + 1; j < users; ++j) sum += coupling(i, j) * powers[j];
    powers[i] = sum * inverse_pivot[i];
  }
  return regular;
}

template <class T>
class Strategy {
 public:
  explicit Strategy(const Layout& layout)
      : problem(layout),
        directions(problem),
        z(layout.parameters()),
        gamma(layout.users),
        powers(layout.users),
        load(layout.parameters()),
        scratch_(layout.users * (layout.users + 2)) {}

  // Strategy 1 at z.
  void run(const Edges<T>* edges) {
    sound = directions.compute(z, edges);
    for (Index k = 0; k < gamma.size(); ++k) gamma[k] = directions.gamma(z, k);
    regular = strategy_1_powers<T>(gamma.size(),
                                   {z.data(), gamma.data(), directions.f.data(),
                                    directions.price.data(), directions.g.data(), z.size()},
                                   scratch_.data(), powers.data());
    measure();
  }

  // What `powers` do, and Strategy 2's c.
  void measure() {
    directions.load(powers, load);
    scale = T(0.0);
    for (Index m = gamma.size(); m < load.size(); ++m) {
      scale = if_positive(load[m] - scale, load[m], scale);
    }
  }

  // With the powers divided by `divisor`: 1 for Strategy 1, `scale` for Strategy 2.
  PARETOBEAM_INLINE T sinr(Index k, const T& divisor) const {
    return directions.sinr(k, powers[k], load[k], divisor);
  }

  Problem<T> problem;
  Directions<T> directions;
  VectorOf<T> z, gamma;
  VectorOf<T> powers;  // along directions scaled to h_k^H u_k = 1
  VectorOf<T> load;    // interference, then usage
  T scale{0.0};
  T sound{0.0};    // 0 where the directions need Strategy<double>
  T regular{0.0};  // 0 where M is singular to rounding

 private:
  VectorOf<T> scratch_;
};

}  // namespace paretobeam
