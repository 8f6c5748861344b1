#include "explicit/inverse_forms.hpp"

#include <algorithm>
#include <vector>

namespace paretobeam {
namespace {

// A dense solve keeps half of the digits. In the atoms' space a form is a difference, whose
// rounding scales with what it is subtracted from.
constexpr double kRelativeMargin = 1e-7;
constexpr double kDifferenceMargin = 1e-12;

}  // namespace

InverseForms::InverseForms(const Group& group)
    : group_(group), x_(group.size(), group.atoms(), group.atoms()) {}

void InverseForms::of_atoms(const PsiFactor<double>& factor) {
  x_.on_atoms.setIdentity();
  x_.on_antennas.setZero();
  factor.respond(x_);
  for (Index a = 0; a < group_.atoms(); ++a) {
    const double plain = factor.subtracted_from(a);
    const double form = std::max(x_.on_atoms(a, a).real(), 0.0);
    x_.on_atoms(a, a) = form * (1 + kRelativeMargin) +
                        kDifferenceMargin * static_cast<double>(group_.atoms()) * plain;
  }
}

Vector InverseForms::of_antennas(const PsiFactor<double>& factor) const {
  Vector forms = factor.psi.diagonal.unaryExpr(&reciprocal_or_zero<double>);
  std::vector<Index> solved;
  for (Index n = 0; n < forms.size(); ++n) {
    if (!group_.wide() || forms[n] == 0) solved.push_back(n);
  }
  Split x(forms.size(), group_.atoms(), length(solved));
  x.on_atoms.setZero();
  x.on_antennas.setZero();
  for (Index i = 0; i < length(solved); ++i) x.on_antennas(solved[i], i) = 1;
  factor.respond(x);
  for (Index i = 0; i < length(solved); ++i)
    forms[solved[i]] = x.on_antennas(solved[i], i).real() * (1 + kRelativeMargin);
  return forms;
}

}  // namespace paretobeam
