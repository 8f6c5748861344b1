#include "optimum/cut.hpp"

#include <algorithm>

namespace paretobeam {

// With the limits merged into one, sum_k w_k^H Q_k w_k <= 1, a user receives at most the largest
// eigenvalue of Q_k^-1 (h h^H + distortion) over all k, and so at most the largest trace.
Vector received_power_bounds(Directions<double>& directions) {
  const Layout& layout = directions.layout;
  Vector z = Vector::Zero(layout.parameters());
  z.tail(layout.limits).setConstant(1 / static_cast<double>(layout.limits));
  directions.compute(z);
  Vector bounds = Vector::Zero(layout.users);
  Vector traces(layout.parameters());
  for (Index index = 0; index < length(layout.groups); ++index) {
    const Interference<double>& model = directions.problem.groups[index];
    const Index atoms = model.group.atoms();
    const Index size = model.group.size();
    if (size == 0) continue;
    ComplexMatrix x(size, atoms + size);
    x << model.atoms, ComplexMatrix::Identity(size, size);
    ComplexMatrix solved = x;
    directions.factor(index).solve(solved);
    const Vector forms = x.conjugate().cwiseProduct(solved).colwise().sum().real();
    traces.setZero();
    model.collect(forms.data(), forms.data() + atoms, traces.data());
    bounds = bounds.cwiseMax(traces.head(layout.users) * (1 + 1e-7));
  }
  return bounds;
}

void Cut::assign(const Directions<double>& directions, const Vector& z,
                 const PowerControl& control) {
  // A_k u_k = f_k h_k holds only to the accuracy that the factorisation guarantees.
  constexpr double kMargin = 1 - 2e-8;
  const Index users = signal.size();
  for (Index k = 0; k < users; ++k) {
    signal[k] = directions.f[k] * directions.f[k] * control.powers[k] * kMargin;
    leak[k] = z[k] * z[k] * directions.leak().row(k).dot(control.powers);
    corner[k] = z[k] > 0 ? directions.gamma(z, k) * (1 + 1e-12) : -1;
  }
  budget = z.tail(z.size() - users).dot(control.usage.cwiseSqrt());
}

}  // namespace paretobeam
