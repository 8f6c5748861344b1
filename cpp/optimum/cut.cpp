#include "optimum/cut.hpp"

#include <algorithm>
#include <vector>

namespace paretobeam {
namespace {

// Bounds on x^H Psi^-1 x for each atom, and then for each antenna's unit vector. In a wide group
// the diagonal of Psi bounds the second kind, where it is positive.
Vector inverse_forms(const PsiFactor<double>& factor, const Group& group) {
  const Psi<double>& psi = factor.psi;
  const Index atoms = group.atoms();
  const Vector inverse_d = psi.diagonal.unaryExpr(&reciprocal_or_zero<double>);
  std::vector<Index> solved;
  for (Index n = 0; group.distorts && n < psi.size(); ++n) {
    if (!group.wide() || inverse_d[n] == 0) solved.push_back(n);
  }
  Split x(psi.size(), atoms, atoms + length(solved));
  x.on_atoms.setIdentity();
  x.on_antennas.setZero();
  for (Index i = 0; i < length(solved); ++i) x.on_antennas(solved[i], atoms + i) = 1;
  factor.respond(x);
  Vector forms(atoms + psi.size());
  // In the atoms' space a form is a difference, whose rounding scales with x^H D^-1 x.
  forms << x.on_atoms.diagonal().real() + 1e-11 * psi.rows.cwiseAbs2().lazyProduct(inverse_d),
      inverse_d;
  for (Index i = 0; i < length(solved); ++i) {
    forms[atoms + solved[i]] = x.on_antennas(solved[i], atoms + i).real();
  }
  return forms;
}

}  // namespace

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
    const Vector forms = inverse_forms(directions.factor(index), model.group);
    traces.setZero();
    model.collect(forms.data(), forms.data() + model.group.atoms(), traces.data());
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
