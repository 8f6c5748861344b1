// Psi of a wide group where its Gram matrix will not do: for nearly parallel users at high SNR, and
// for a diagonal with tiny entries or zeros.
//
// All directions lie in the span of D^-1 X, and on antennas where D is 0 in that of X. A QR
// factorisation of D^-1/2 X, and one of X on those antennas, give coordinates for that space. In
// them Psi is a small dense problem whose diagonal is 1, or 0. As the second basis is orthonormal,
// the pseudoinverse is the same in both spaces.
#pragma once

#include <memory>

#include "explicit/dense_factor.hpp"

namespace paretobeam {

class ReducedFactor {
 public:
  // With `on_edge`, Psi may be singular.
  void aim(const Psi<double>& psi, bool on_edge, ComplexMatrix& u, Forms<double>& forms);
  void respond(Split& x) const;

 private:
  void reduce(const Psi<double>& psi);
  bool replace_infinite_weights();

  ComplexMatrix lift_, lower_;  // from the coordinates to the antennas, and its adjoint
  ComplexMatrix atoms_, rows_;
  Vector inverse_d_;  // 0 where D is
  std::unique_ptr<Psi<double>> psi_;
  std::unique_ptr<DenseFactor<double>> dense_;
};

}  // namespace paretobeam
