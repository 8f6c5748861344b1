// Newton's method on the explicit parameters, which are the implicit problem's dual variables.
//
// For a fixed lambda the best mu follows from a virtual uplink. What remains is to minimise the
// outlook's value over lambda: its gradient is minus the limits' usage, and its Hessian follows
// from that of f_k with mu carried along. Where that Hessian is dear, steps that need none come
// first.
#pragma once

#include "implicit/bracket.hpp"
#include "implicit/descent.hpp"
#include "implicit/price_mixer.hpp"

namespace paretobeam {

class DualNewton {
 public:
  explicit DualNewton(const Layout& layout);

  // Narrows the bracket, starting from z. Returns the number of evaluations of the directions; the
  // last was at the z that it leaves.
  int run(Bracket& bracket, Directions<double>& directions, Vector& z);

 private:
  Index users_, limits_;
  bool wide_;
  Descent descent_;
  std::unique_ptr<PriceMixer> mixer_;
};

}  // namespace paretobeam
