// The pieces of Strategy 1 in the paper's own form and the caller's units.
#pragma once

#include "explicit/strategy_1_and_2.hpp"

namespace paretobeam {

// The caller's parameters for a batch.
struct Parameters {
  const double* mu;      // (count, K)
  const double* lambda;  // (count, L)

  template <class T>
  void load(const Layout& layout, Index item, VectorOf<T>& z, int into) const {
    for (Index k = 0; k < layout.users; ++k) set_slot(z[k], into, mu[item * layout.users + k]);
    for (Index l = 0; l < layout.limits; ++l) {
      set_slot(z[layout.users + l], into, lambda[item * layout.limits + l]);
    }
  }
};

struct TermArrays {
  Complex* psi;         // (count, K, N, N)
  Complex* psi_pinv;    // (count, K, N, N)
  Complex* directions;  // (count, N, K)
  double* gamma;        // (count, K)
  double* m;            // (count, K, K)
};

// ||u_k||^2 in the caller's unit: the paper's p_k is this times the power along u_k.
template <class T>
void squared_lengths(const Gains<T>& gains, VectorOf<T>& out) {
  for (Index index = 0; index < length(gains.blocks); ++index) {
    const auto& u = gains.blocks[index].u();
    for (Index c = 0; c < u.cols(); ++c) {
      const T* parts = reinterpret_cast<const T*>(u.data() + c * u.rows());
      const T sum = dot(parts, parts, 2 * u.rows());
      out[gains.layout.groups[index].owner[c]] = sum * (gains.problem.unit * gains.problem.unit);
    }
  }
}

// Replaces the powers by the paper's gamma sigma^2 pinv(M), with negative ones clipped to 0.
void use_pseudoinverse_powers(Strategy<double>& strategy, const double* noise);

void terms_batch(const Batch& batch, const Parameters& z, const Control& control,
                 const TermArrays& out);

}  // namespace paretobeam
