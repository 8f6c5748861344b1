// One group's Psi = sum_m z_m B_m, and what a factor of it tells about the members' beams.
#pragma once

#include "model/beams.hpp"

namespace paretobeam {

// Psi = atoms diag(weights) atoms^H + diag(diagonal). The first atoms are the members' channels.
template <class T>
struct Psi {
  Psi(const ComplexMatrixOf<T>& columns, const ComplexMatrixOf<T>& adjoint, Index own)
      : atoms(columns),
        rows(adjoint),
        members(own),
        weights(columns.cols()),
        diagonal(columns.rows()) {}
  explicit Psi(const Interference<T>& model) : Psi(model.atoms, model.rows, model.group.members) {}

  PARETOBEAM_INLINE void assign(const Interference<T>& model, const VectorOf<T>& z) {
    model.spread(z.data(), weights.data(), diagonal.data());
    if (model.group.nulling) null(model.group.listeners);
  }
  // Gives the first atoms an infinite weight, so that no beam reaches any but its own.
  void null(Index count) { std::fill_n(weights.data(), count, T(kInfinity)); }

  Index size() const { return atoms.rows(); }

  const ComplexMatrixOf<T>& atoms;
  const ComplexMatrixOf<T>& rows;
  Index members;
  VectorOf<T> weights, diagonal;
};

enum class FormUse : std::uint8_t {
  kNone,
  kAtMost,     // the smaller of the form and the measured f_k counts
  kWhereFree,  // the form replaces it for the members that an edge makes free
};

// What a factor knows of the members' f_k, which is otherwise measured from their directions.
template <class T>
struct Forms {
  explicit Forms(Index members) : value(members), free(members) {}

  FormUse use = FormUse::kNone;
  VectorOf<T> value, free;
};

// Vectors b + atoms a, one per column. A factor's respond() replaces b by t = Psi^-1 (b + atoms a),
// and a by atoms^H t. Keeping the parts apart saves products, and digits.
struct Split {
  Split(Index antennas, Index atoms, Index columns)
      : on_antennas(antennas, columns),
        on_atoms(atoms, columns),
        scratch(atoms, columns),
        other(atoms, columns) {}

  ComplexMatrix on_antennas, on_atoms;
  ComplexMatrix scratch, other;  // for the factor
};

}  // namespace paretobeam
