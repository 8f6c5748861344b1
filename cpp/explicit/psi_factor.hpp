// One group's Psi behind the interface that all solvers use, whichever form its factor has.
#pragma once

#include <optional>

#include "explicit/dense_factor.hpp"
#include "explicit/few_atoms.hpp"

namespace paretobeam {

template <class T>
class PsiFactor {
 public:
  explicit PsiFactor(const Interference<T>& model)
      : psi(model), forms(psi.members), model_(model), dense_(psi) {
    const Group& group = model.group;
    // Only for lanes, whose callers never solve or whiten.
    if (!std::is_same_v<T, double> && group.atoms() < group.size() && group.size() > 3) {
      few_.emplace(psi);
    }
  }

  // Factorises Psi(z), and fills the members' directions, their amplitudes and `forms`. Returns 0
  // in slots that have to be redone as a single problem.
  T aim(const VectorOf<T>& z, const Edge<T>* edge, Beams<T>& beams) {
    model_.spread(z.data(), psi.weights.data(), psi.diagonal.data());
    if constexpr (!std::is_same_v<T, double>) {
      forms.use = FormUse::kNone;
      if (few_ && edge == nullptr && few_->aim(psi, beams)) return T(1.0);
    }
    const T sound = dense_.aim(psi, edge, beams.u, forms);
    model_.project(beams);
    return sound;
  }

  // x = Psi^-1 x
  void solve(ComplexMatrixOf<T>& x) const { dense_.solve(x); }
  // x = Psi^-1/2 x, for some square root.
  void whiten(Wide<ComplexLane>& x) const { dense_.whiten(x); }

  Psi<T> psi;
  Forms<T> forms;

 private:
  const Interference<T>& model_;
  DenseFactor<T> dense_;
  std::optional<FewAtoms<T>> few_;
};

}  // namespace paretobeam
