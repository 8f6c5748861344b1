// The beam directions of one group's members.
#pragma once

#include "model/interference.hpp"

namespace paretobeam {

template <class T>
class Beams {
 public:
  explicit Beams(const Interference<T>& model)
      : amplitude(model.group.atoms(), model.group.members),
        coefficients(model.group.atoms(), model.group.members),
        radiated(model.group.members),
        model_(model),
        u_(model.group.size(), model.group.members) {}

  // (antennas, members), to be filled.
  ComplexMatrixOf<T>& assign() {
    row_scale_ = nullptr;
    return u_;
  }
  // The directions are diag(row_scale) atoms coefficients. Iterations in the atoms' space never
  // look at them, so they are formed only when asked for.
  void defer(const VectorOf<T>& row_scale) { row_scale_ = &row_scale; }
  bool deferred() const { return row_scale_ != nullptr; }

  const ComplexMatrixOf<T>& u() const {
    if (deferred()) form();
    return u_;
  }

  // Measures the amplitudes from the directions.
  void project() { multiply(amplitude, {model_.rows, model_.atoms}, u()); }

  ComplexMatrixOf<T> amplitude;  // (atoms, members): atom^H u
  ComplexMatrixOf<T> coefficients;
  VectorOf<T>
      radiated;  // while deferred in a uniform group: what each uses of the limit's diagonal

 private:
  void form() const {
    multiply(u_, {model_.atoms, model_.rows}, coefficients);
    for (Index c = 0; c < u_.cols(); ++c) scale_rows(&u_(0, c), &u_(0, c), *row_scale_);
    row_scale_ = nullptr;
  }

  const Interference<T>& model_;
  mutable ComplexMatrixOf<T> u_;
  mutable const VectorOf<T>* row_scale_ = nullptr;
};

}  // namespace paretobeam
