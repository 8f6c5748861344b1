// One group's Psi = sum_m z_m B_m, and what a factor of it tells about the members' beams.
#pragma once

#include "model/interference.hpp"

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
  explicit Forms(Index members) : value(members) {}

  FormUse use = FormUse::kNone;
  VectorOf<T> value;
};

}  // namespace paretobeam
