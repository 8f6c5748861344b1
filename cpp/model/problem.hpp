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
    for (const Group& group : layout.groups) groups.emplace_back(layout, group);
  }

  void load(const Draws& draws, Index draw, int into = 0) {
    if (loaded[into] == draw) return;
    loaded[into] = draw;
    const Settings& settings = *draws.settings;
    set_slot(unit, into, settings.unit);
    for (Interference<T>& model : groups) {
      if (settings_[into] != &settings) model.set_limits(settings, into);
      for (Index a = 0; a < model.group.listeners; ++a) {
        const Index k = model.group.owner[a];
        const Complex* row = draws.channel + (draw * layout.users + k) * layout.antennas;
        const double gain = settings.unit / std::sqrt(draws.noise[draw * layout.users + k]);
        const Index* antennas = model.group.antennas.data();
        const bool* hears = layout.hearing.data() + k * layout.antennas;
        const auto entry = [=](Index n) {
          return scaled(conjugate(row[antennas[n]]), hears[antennas[n]] ? gain : 0.0);
        };
        model.set_atom(a, entry, into);
      }
      model.finish(settings.evm.data(), into);
    }
    settings_[into] = &settings;
  }

  // Whether user k's channel vanishes on the antennas that serve it.
  bool unreachable(Index k) const {
    const auto [group, member] = layout.places[k];
    return groups[group].atoms.col(member).isZero(0);
  }

  const Layout& layout;
  std::vector<Interference<T>> groups;
  T unit{1.0};  // of the beamformers
  std::array<Index, kSlots<T>> loaded{};

 private:
  std::array<const Settings*, kSlots<T>> settings_{};
};

}  // namespace paretobeam
