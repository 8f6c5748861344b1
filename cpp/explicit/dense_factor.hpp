// Psi factorised as it stands, in the antennas' space.
#pragma once

#include "explicit/edges.hpp"
#include "support/factor.hpp"
#include "support/parallel.hpp"
#include "support/wide.hpp"

namespace paretobeam {

// The upper triangle of Psi. `weighted` is (atoms, antennas), for scratch.
template <class T>
void form_upper(const Psi<T>& psi, ComplexMatrixOf<T>& weighted, ComplexMatrixOf<T>& out) {
  for (Index a = 0; a < weighted.rows(); ++a) {
    const T weight = psi.weights[a];
    for (Index n = 0; n < psi.size(); ++n) weighted(a, n) = scaled(psi.rows(a, n), weight);
  }
  multiply_upper(out, {psi.atoms, psi.rows}, weighted);
  for (Index n = 0; n < psi.size(); ++n) out(n, n) = {out(n, n).real() + psi.diagonal[n], T(0.0)};
}

// On an edge, the factor is that of Psi plus a multiple of its null space's projector.
template <class T>
class DenseFactor {
 public:
  using C = ComplexOf<T>;

  explicit DenseFactor(const Psi<T>& psi)
      : factor_(psi.size()),
        weighted_(psi.atoms.cols(), psi.size()),
        remainder_(psi.size(), psi.members) {}

  // Factorises Psi and fills the directions u. Returns 0 in slots where Cholesky lost too many
  // digits; a single problem then changes to a QR factorisation, and always succeeds.
  T aim(const Psi<T>& psi, const Edge<T>* edge, ComplexMatrixOf<T>& u, Forms<T>& forms,
        bool trust_cholesky = true) {
    T sound = trust_cholesky ? factorise(psi, edge) : T(0.0);
    if constexpr (kSingle<T>) {
      if (!(sound > 0)) {
        sound = 1;
        if (edge == nullptr) {
          aim_from_square_roots(psi, u, forms);
          return sound;
        }
        factorise_square_root(psi, edge, -1);
      }
    }
    const C* channels = edge ? edge->reachable.data() : psi.atoms.data();
    for (Index i = 0; i < u.size(); ++i) u(i) = channels[i];
    substitute(u, 0, psi.members, forms);
    forms.use = edge ? FormUse::kWhereFree : FormUse::kNone;
    if (edge == nullptr) return sound;

    std::copy_n(edge->remainder.data(), u.size(), remainder_.data());
    factor_.forward(remainder_, 0, psi.members);
    for (Index c = 0; c < psi.members; ++c) {
      forms.value[c] = reciprocal_or_zero(factor_.inverse_form(remainder_, c));
      forms.free[c] = edge->free[c];
    }
    return sound;
  }

  // x = Psi^-1 x
  void solve(ComplexMatrixOf<T>& x) const { factor_.solve(x); }

  void respond(const Psi<T>& psi, Split& x) const {
    x.scratch = -x.on_atoms;
    blocked::subtract_product(x.on_antennas, psi.atoms, x.scratch);
    solve(x.on_antennas);
    blocked::assign_product(x.on_atoms, psi.rows, x.on_antennas);
  }

  // x = Psi^-1/2 x, for a triangular square root. From column `units` on, x is the identity.
  void whiten(Wide<T, ComplexLane>& x, Index units) const {
    for (Index b = 0; b < x.blocks(); ++b) {
      poll_if_large(x.rows());
      ComplexLane* column = x.block(b);
      const Index top = std::max<Index>(0, b * kWidth<T> - units);
      for (Index i = top + 1; i < x.rows(); ++i) {
        const C* r = &factor_.triangles()(top, i);
        const ComplexLane sum =
            combine_conjugate([r](Index t) { return r[t]; }, column + top, i - top);
        column[i] = {column[i].re - sum.re, column[i].im - sum.im};
      }
    }
    for (Index i = 0; i < x.rows(); ++i) {
      const Lane scale(root(factor_.inverse_pivots()[i]));
      for (Index b = 0; b < x.blocks(); ++b) x.block(b)[i] = scaled(x.block(b)[i], scale);
    }
  }

 private:
  T factorise(const Psi<T>& psi, const Edge<T>* edge) {
    ComplexMatrixOf<T>& matrix = factor_.matrix();
    form_upper(psi, weighted_, matrix);
    if (edge != nullptr) {
      T trace(0.0);
      for (Index n = 0; n < psi.size(); ++n) trace += matrix(n, n).real();
      const T weight = null_weight_ = if_positive(trace, trace, T(1.0));
      for (Index j = 0; j < psi.size(); ++j) {
        for (Index i = 0; i <= j; ++i) {
          const C& p = edge->projector(i, j);
          C& entry = matrix(i, j);
          entry = {entry.real() + weight * p.real(), entry.imag() + weight * p.imag()};
        }
      }
    }
    return factor_.factorise();
  }

  // Turns channels into directions, in place, and leaves 1 / (h^H factor^-1 h) in the forms.
  void substitute(ComplexMatrixOf<T>& u, Index first, Index count, Forms<T>& forms) const {
    factor_.forward(u, first, count);
    for (Index c = first; c < first + count; ++c) {
      const T scale = forms.value[c] = reciprocal_or_zero(factor_.inverse_form(u, c));
      for (Index n = 0; n < u.rows(); ++n) {
        u(n, c) = scaled(u(n, c), scale * factor_.inverse_pivots()[n]);
      }
    }
    factor_.backward(u, first, count);
  }

  void factorise_square_root(const Psi<T>& psi, const Edge<T>* edge, Index without) {
    poll();
    factor_.start(psi.diagonal);
    for (Index a = 0; a < psi.atoms.cols(); ++a) {
      if (a != without) factor_.add_term(psi.weights[a], psi.atoms.col(a));
    }
    for (Index n = 0; edge != nullptr && n < psi.size(); ++n) {
      factor_.add_term(null_weight_, edge->projector.col(n));
    }
    factor_.finish();
  }

  // Each member gets a factor of its own A_k, since at high SINR its signal term in Psi would
  // swamp the rest.
  void aim_from_square_roots(const Psi<T>& psi, ComplexMatrixOf<T>& u, Forms<T>& forms) {
    u = psi.atoms.leftCols(psi.members);
    for (Index c = 0; c < psi.members; ++c) {
      factorise_square_root(psi, nullptr, c);
      substitute(u, c, 1, forms);
    }
    forms.use = FormUse::kAtMost;
    factorise_square_root(psi, nullptr, -1);
  }

  Factor<T> factor_;
  ComplexMatrixOf<T> weighted_, remainder_;
  T null_weight_{0.0};
};

}  // namespace paretobeam
