// The beam directions of one group's members.
#pragma once

#include <vector>

#include "model/interference.hpp"

namespace paretobeam {

// Amplitudes that follow from a Gram matrix match those of the rounded beams to 12 digits of the
// signal. Above this SINR the rest could matter, and beams are measured on the antennas.
inline constexpr double kMostUnmeasuredSinr = 1e12;

template <class T>
class Beams {
 public:
  explicit Beams(const Interference<T>& model)
      : amplitude(model.group.atoms(), model.group.members),
        coefficients(model.group.atoms(), model.group.members),
        radiated(model.group.members),
        model_(model),
        u_(model.group.size(), model.group.members),
        scratch_(kSingle<T> ? model.group.atoms() : 0, model.group.members) {}

  // (antennas, members), to be filled.
  ComplexMatrixOf<T>& assign() {
    deferred_ = false;
    borrowed_ = nullptr;
    return u_;
  }
  // The directions are these, for as long as they last.
  void borrow(const ComplexMatrixOf<T>& u) {
    assign();
    borrowed_ = &u;
  }
  // The directions are diag(row_scale) atoms coefficients, or without a scale just the product.
  // Iterations in the atoms' space never look at them, so they are formed only when asked for.
  void defer(const VectorOf<T>* row_scale, const ComplexMatrixOf<T>& scaled_atoms) {
    assign();
    deferred_ = true;
    row_scale_ = row_scale;
    scaled_atoms_ = &scaled_atoms;
  }
  bool deferred() const { return deferred_; }

  const ComplexMatrixOf<T>& u() const {
    if (deferred_) form(u_, coefficients);
    deferred_ = false;
    return borrowed_ ? *borrowed_ : u_;
  }

  // out = u, with column c times factor(c)
  template <class Factor>
  void scale_into(ComplexMatrix& out, Factor factor) const {
    const ComplexMatrix& from = deferred_ ? coefficients : u();
    ComplexMatrix& to = deferred_ ? scratch_ : out;
    for (Index c = 0; c < from.cols(); ++c) to.col(c) = from.col(c) * factor(c);
    if (deferred_) form(out, scratch_);
  }

  // Measures the amplitudes from the directions.
  void project() { multiply(amplitude, {model_.rows, model_.atoms}, u()); }

  ComplexMatrixOf<T> amplitude;  // (atoms, members): atom^H u
  ComplexMatrixOf<T> coefficients;
  VectorOf<T>
      radiated;  // while deferred in a uniform group: what each uses of the limit's diagonal

 private:
  void form(ComplexMatrixOf<T>& out, const ComplexMatrixOf<T>& weights) const {
    if constexpr (kSingle<T>) {
      blocked::assign_product(out, *scaled_atoms_, weights);
    } else {
      multiply(out, {model_.atoms, model_.rows}, weights);
      for (Index c = 0; row_scale_ && c < out.cols(); ++c)
        scale_rows(&out(0, c), &out(0, c), *row_scale_);
    }
  }

  const Interference<T>& model_;
  mutable ComplexMatrixOf<T> u_, scratch_;
  mutable bool deferred_ = false;
  const ComplexMatrixOf<T>*borrowed_ = nullptr, *scaled_atoms_ = nullptr;
  const VectorOf<T>* row_scale_ = nullptr;
};

// Beamformers in the core's unit, kept by groups as (antennas, members) so that no transposition is
// needed until they are written out.
struct Beamformers {
  Beamformers() = default;
  explicit Beamformers(const Layout& layout) : signal(layout.users), load(layout.parameters()) {
    for (const Group& group : layout.groups) blocks.emplace_back(group.size(), group.members);
  }

  std::vector<ComplexMatrix> blocks;
  Vector signal, load;  // what they deliver, as in Gains
  bool zero = true;     // then the rest holds nothing
};

}  // namespace paretobeam
