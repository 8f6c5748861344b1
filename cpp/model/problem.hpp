// One draw of a scenario, normalised: unit noise, unit limits, and each group's own antennas.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "model/interference.hpp"

namespace paretobeam {

template <class T>
class Problem {
 public:
  explicit Problem(const Layout& shared) : layout(shared) {
    loaded.fill(-1);
    settings_.fill(-1);
    for (const Group& group : layout.groups) groups.emplace_back(layout, group);
  }

  // A draw for each slot; -1 leaves the slot as it is.
  using Slots = std::array<Index, kSlots<T>>;

  void load(const Draws& draws, Index draw) {
    Slots all;
    all.fill(draw);
    load(draws, all);
  }

  void load(const Draws& draws, Slots wanted) {
    source = &draws;
    bool changed = false;
    for (int s = 0; s < kSlots<T>; ++s) {
      if (wanted[s] == loaded[s]) wanted[s] = -1;
      if (wanted[s] < 0) continue;
      changed = true;
      loaded[s] = wanted[s];
      if (settings_[s] == draws.settings_of(wanted[s])) continue;
      settings_[s] = draws.settings_of(wanted[s]);
      const Settings settings(draws, wanted[s]);
      set_slot(unit, s, settings.unit);
      for (Interference<T>& model : groups) model.set_settings(settings, s);
    }
    if (!changed) return;
    for (Interference<T>& model : groups) {
      for (Index a = 0; a < model.group.listeners; ++a) {
        for (int s = 0; s < kSlots<T>; ++s) {
          if (wanted[s] >= 0) load_channel(draws, model, a, s);
        }
      }
      model.finish();
    }
  }

  // Whether user k's channel vanishes on the antennas that serve it.
  bool unreachable(Index k) const {
    const auto [group, member] = layout.places[k];
    return groups[group].atoms.col(member).isZero(0);
  }

  const Layout& layout;
  std::vector<Interference<T>> groups;
  T unit{1.0};  // of the beamformers
  const Draws* source = nullptr;
  Slots loaded{};

 private:
  void load_channel(const Draws& draws, Interference<T>& model, Index a, int s) {
    const Group& group = model.group;
    const Index k = group.owner[a];
    const Index at = loaded[s] * layout.users + k;
    const double gain = slot(unit, s) / std::sqrt(draws.noise[at]);
    const Complex* row = draws.channel + at * layout.antennas;
    if (group.distorts && draws.variance.data != nullptr) {
      const double* variance = draws.variance[loaded[s]] + k * layout.antennas;
      const auto error = [&](Index n) {
        const Index antenna = group.antennas[n];
        return layout.hearing(antenna, k) ? variance[antenna] * gain * gain : 0;
      };
      model.set_error(a, error, s);
    }
    if (group.whole) {
      const auto* parts = reinterpret_cast<const double*>(row + group.antennas[0]);
      model.set_atom(
          a, [=](Index n) { return Complex(parts[2 * n] * gain, parts[2 * n + 1] * -gain); }, s);
      return;
    }
    const auto entry = [&](Index n) {
      const Index antenna = group.antennas[n];
      return layout.hearing(antenna, k) ? std::conj(row[antenna]) * gain : 0.0;
    };
    model.set_atom(a, entry, s);
  }

  Slots settings_{};
};

}  // namespace paretobeam
