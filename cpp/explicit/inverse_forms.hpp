// Quadratic forms of Psi^-1, erring on the large side.
#pragma once

#include "explicit/psi_factor.hpp"

namespace paretobeam {

class InverseForms {
 public:
  explicit InverseForms(const Group& group);

  // Sets `atoms`, from the factor as it was last aimed.
  void of_atoms(const PsiFactor<double>& factor);
  // The diagonal of Psi^-1. In a wide group that of Psi bounds it, where it is positive.
  Vector of_antennas(const PsiFactor<double>& factor) const;

  const ComplexMatrix& atoms() const { return x_.on_atoms; }  // atoms^H Psi^-1 atoms

 private:
  const Group& group_;
  Split x_;
};

}  // namespace paretobeam
