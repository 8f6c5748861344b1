// Psi factorised in the atoms' space, at a cost linear in the antennas.
//
// With Psi = D + X Z X^H for a positive diagonal D, and G = X^H D^-1 X, the push-through identity
// gives
//
//   Psi^-1 x_k  ~  D^-1 X c,   where (G + Z^-1) c = e_k.
//
// The other rows of that system say that x_j^H u = -c_j / z_j, so the leakage comes for free. In a
// uniform group G only scales with lambda, and an evaluation does not touch the antennas at all.
#pragma once

#include "explicit/psi.hpp"
#include "support/factor.hpp"

namespace paretobeam {

// Rounding errors grow by the factor by which the terms of X c cancel. This keeps 12 digits.
inline constexpr double kMostCancellation = 1e4;
inline constexpr double kMostRoughCancellation = 1e9;

// An entry of Z^-1. For z = 0, any number that dwarfs the rest of its row will do.
template <class T>
PARETOBEAM_INLINE T inverse_weight(const T& weight, const T& gain) {
  return if_positive(weight, T(1.0) / weight, T(1e40) * if_positive(gain, gain, T(1.0)));
}

// Scales the solution c for member k to x_k^H u = 1, and says what that beam costs. `signal` is
// (G c)_k, and `gain` is G's diagonal.
template <class T>
struct GramBeam {
  PARETOBEAM_INLINE GramBeam(Index k, Index atoms, const T& signal, const T* gain,
                             const T* inverse_z, ComplexOf<T>* c,
                             double most_cancellation = kMostCancellation) {
    const T inverse = reciprocal_or_zero(signal);
    T leaked(0.0);
    for (Index a = 0; a < atoms; ++a) {
      c[a] = scaled(c[a], inverse);
      const T power = power_of(c[a]);
      terms += gain[a] * power;
      if (a != k) leaked += inverse_z[a] * power;
    }
    f = c[k].real();
    energy = f - leaked;
    trust = if_positive(gain[k], T(most_cancellation) * energy - terms, T(1.0));
  }

  T f, energy;   // u^H A_k u and u^H D u
  T terms{0.0};  // what the energy would be if nothing in X c cancelled
  T trust;       // positive if enough digits are left
};

template <class T>
class GramFactor {
 public:
  explicit GramFactor(const Interference<T>& model, double most_cancellation = kMostCancellation)
      : model_(model),
        most_cancellation_(most_cancellation),
        atoms_(model.group.atoms()),
        factor_(atoms_),
        weighted_(model.group.even ? 0 : model.group.size(), atoms_),
        gram_(atoms_, atoms_),
        inverse_d_(model.group.size()),
        inverse_z_(atoms_),
        gain_(atoms_) {
    fill(inverse_d_, T(1.0));
  }

  // Fills the directions, their amplitudes and the forms. Returns 0 in slots where D is not
  // positive or too many digits cancel; errors of c are not damped here as they are with a dense
  // Psi.
  T aim(const Psi<T>& psi, const VectorOf<T>& z, Beams<T>& beams, Forms<T>& forms) {
    T sound = prepare(psi, z);
    if (!any_positive(sound)) return sound;
    ComplexMatrixOf<T>& system = factor_.matrix();
    for (Index a = 0; a < atoms_; ++a) {
      for (Index i = 0; i < a; ++i) system(i, a) = scaled(gram_(i, a), scale_);
      const T gain = gain_[a] = gram_(a, a).real() * scale_;
      inverse_z_[a] = inverse_weight(psi.weights[a], gain);
      system(a, a) = {gain + inverse_z_[a], T(0.0)};
    }
    sound = sound * factor_.factorise(1 / most_cancellation_);
    if (!any_positive(sound)) return sound;
    factor_.invert(beams.coefficients);
    for (Index k = 0; k < psi.members; ++k)
      sound = if_positive(normalise(k, beams, forms), sound, T(0.0));
    beams.defer(model_.group.even ? nullptr : &inverse_d_, weighted());
    forms.use = FormUse::kAtMost;
    return sound;
  }

  // With (G + Z^-1) s = X^H D^-1 b - Z^-1 a, the answer is t = D^-1 (b - X s).
  void respond(const Psi<T>& psi, Split& x) const {
    x.on_antennas = (inverse_d_ * scale_).asDiagonal() * x.on_antennas;
    blocked::assign_product(x.other, psi.rows, x.on_antennas);
    x.scratch = x.other - inverse_z_.asDiagonal() * x.on_atoms;
    factor_.solve(x.scratch);
    x.scratch *= scale_;
    blocked::subtract_product(x.on_antennas, weighted(), x.scratch);
    x.on_atoms = x.other;
    blocked::subtract_product(x.on_atoms, gram_, x.scratch);
  }

  const T& gain(Index a) const { return gain_[a]; }

 private:
  // Leaves D^-1 and G, both divided by scale_.
  PARETOBEAM_INLINE T prepare(const Psi<T>& psi, const VectorOf<T>& z) {
    if (!model_.group.uniform())
      return still_formed(psi.diagonal) ? T(1.0) : form_gram(psi.diagonal);
    const VectorOf<T>& diagonal = model_.uniform_diagonal();
    if (version_ != model_.version) form_gram(diagonal);
    const T& lambda = z[model_.uniform_parameter()];
    scale_ = reciprocal_or_zero(model_.group.even ? lambda * diagonal[0] : lambda);
    inverse_lambda_ = model_.group.even ? scale_ * diagonal[0] : scale_;
    return if_positive(scale_, T(1.0), T(0.0));
  }

  // As it is while only mu moves, and nothing distorts.
  bool still_formed(const VectorOf<T>& diagonal) const {
    if constexpr (kSingle<T>) {
      return version_ == model_.version && (diagonal.array().inverse() == inverse_d_.array()).all();
    }
    return false;
  }

  const ComplexMatrixOf<T>& weighted() const {
    return model_.group.even ? model_.atoms : weighted_;
  }

  T form_gram(const VectorOf<T>& diagonal) {
    T sound(1.0);
    version_ = -1;
    if (model_.gram.size() > 0) {
      gram_ = model_.gram;
      version_ = model_.version;
      return sound;
    }
    if (!model_.group.even) {
      for (Index n = 0; n < diagonal.size(); ++n) sound = if_positive(diagonal[n], sound, T(0.0));
      if (!any_positive(sound)) return sound;
      for (Index n = 0; n < diagonal.size(); ++n) inverse_d_[n] = T(1.0) / diagonal[n];
      for (Index a = 0; a < atoms_; ++a)
        scale_rows(&weighted_(0, a), &model_.atoms(0, a), inverse_d_);
    }
    multiply_upper(gram_, {model_.rows, model_.atoms}, weighted());
    for (Index a = 0; a < atoms_; ++a) {
      for (Index i = 0; i < a; ++i) gram_(a, i) = conjugate(gram_(i, a));
    }
    version_ = model_.version;
    return sound;
  }

  // Positive if member k's beam can be trusted.
  PARETOBEAM_INLINE T normalise(Index k, Beams<T>& beams, Forms<T>& forms) const {
    ComplexOf<T>* c = &beams.coefficients(0, k);
    ComplexOf<T>* amplitude = &beams.amplitude(0, k);
    const T signal = scale_ * dot(reinterpret_cast<const T*>(&gram_(0, k)),
                                  reinterpret_cast<const T*>(c), 2 * atoms_);
    const GramBeam<T> beam(k, atoms_, signal, gain_.data(), inverse_z_.data(), c,
                           most_cancellation_);
    for (Index a = 0; a < atoms_; ++a) {
      amplitude[a] = scaled(c[a], -inverse_z_[a]);
      c[a] = scaled(c[a], scale_);
    }
    amplitude[k] = {if_positive(signal, T(1.0), T(0.0)), T(0.0)};
    beams.radiated[k] = beam.energy * inverse_lambda_;
    // Lowered by its rounding error, which must not favour a certificate.
    forms.value[k] = beam.f - T(2e-15) * beam.terms;
    return beam.trust;
  }

  const Interference<T>& model_;
  double most_cancellation_;
  Index atoms_, version_ = -1;
  Factor<T> factor_;
  ComplexMatrixOf<T> weighted_, gram_;  // D^-1 X and G
  VectorOf<T> inverse_d_, inverse_z_, gain_;
  T scale_{1.0}, inverse_lambda_{1.0};
};

}  // namespace paretobeam
