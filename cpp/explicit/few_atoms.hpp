// Directions for a group with fewer atoms than antennas, such as a large array with few users.
//
// With Psi = D + X Z X^H for a positive diagonal D, the push-through identity gives
//
//   Psi^-1 x_k  ~  D^-1 X c,   where (X^H D^-1 X + Z^-1) c = e_k,
//
// a system of the atoms' size. Its other rows say that x_j^H u = -c_j / z_j, so the leakage is
// free.
#pragma once

#include "explicit/psi.hpp"
#include "support/factor.hpp"

namespace paretobeam {

template <class T>
class FewAtoms {
 public:
  explicit FewAtoms(const Psi<T>& psi)
      : factor_(psi.atoms.cols()),
        weighted_(psi.size(), psi.atoms.cols()),
        inverse_d_(psi.size()),
        inverse_z_(psi.atoms.cols()) {}

  // Fills the block's directions and amplitudes. False if in some slot D is not positive, or the
  // system lost more than a few digits; errors of c are not damped here as they are with Psi.
  bool aim(const Psi<T>& psi, Beams<T>& block) {
    T sound(1.0);
    for (Index n = 0; n < psi.size(); ++n) {
      sound = if_positive(psi.diagonal[n], sound, T(0.0));
      inverse_d_[n] = T(1.0) / psi.diagonal[n];
    }
    if (!all_positive(sound)) return false;
    for (Index a = 0; a < psi.atoms.cols(); ++a) {
      for (Index n = 0; n < psi.size(); ++n) {
        weighted_(n, a) = scaled(psi.atoms(n, a), inverse_d_[n]);
      }
    }
    ComplexMatrixOf<T>& system = factor_.matrix();
    multiply_upper(system, {psi.rows, psi.atoms}, weighted_);
    for (Index a = 0; a < psi.atoms.cols(); ++a) {
      // For z = 0, any number that dwarfs the rest of its row will do.
      const T gain = system(a, a).real();
      const T& weight = psi.weights[a];
      inverse_z_[a] =
          if_positive(weight, T(1.0) / weight, T(1e40) * if_positive(gain, gain, T(1.0)));
      system(a, a).re = gain + inverse_z_[a];
    }
    if (!all_positive(factor_.factorise(1e-4))) return false;

    auto& [u, c] = block;
    fill(c, ComplexOf<T>{});
    for (Index k = 0; k < psi.members; ++k) c(k, k).re = T(1.0);
    factor_.forward(c, 0, psi.members);
    for (Index k = 0; k < psi.members; ++k) {
      for (Index a = k; a < psi.atoms.cols(); ++a)
        c(a, k) = scaled(c(a, k), factor_.inverse_pivots()[a]);
    }
    factor_.backward(c, 0, psi.members);
    multiply(u, {psi.atoms, psi.rows}, c);
    for (Index k = 0; k < psi.members; ++k) normalise(k, block);
    return true;
  }

 private:
  void normalise(Index k, Beams<T>& block) const {
    auto& [u, amplitude] = block;
    T by_real(0.0);
    T by_imag(0.0);
    for (Index n = 0; n < u.rows(); ++n) {
      by_real += weighted_(n, k).re * u(n, k).re;
      by_imag += weighted_(n, k).im * u(n, k).im;
    }
    const T signal = by_real + by_imag;
    const T scale = reciprocal_or_zero(signal);
    for (Index n = 0; n < u.rows(); ++n) u(n, k) = scaled(u(n, k), scale * inverse_d_[n]);
    for (Index a = 0; a < amplitude.rows(); ++a) {
      amplitude(a, k) = scaled(amplitude(a, k), -scale * inverse_z_[a]);
    }
    amplitude(k, k) = {signal * scale, T(0.0)};
  }

  Factor<T> factor_;
  ComplexMatrixOf<T> weighted_;  // D^-1 X
  VectorOf<T> inverse_d_, inverse_z_;
};

}  // namespace paretobeam
