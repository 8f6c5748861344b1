// Beam directions and what a unit of power along each does: the paper's SINR and power constraints.
#pragma once

#include <vector>

#include "model/problem.hpp"

namespace paretobeam {

template <class T>
struct Gains {
  explicit Gains(const Problem<T>& source)
      : problem(source),
        layout(source.layout),
        signal(layout.users),
        g(layout.parameters(), layout.users),
        antenna_power_(layout.antennas) {
    fill(g, T(0.0));
    Index atoms = 0;
    for (const Group& group : layout.groups) {
      blocks.emplace_back(group);
      atoms = std::max(atoms, group.atoms());
    }
    atom_power_.resize(atoms);
  }

  // Fills `signal` and `g` for one group's members from their directions and amplitudes. A user's
  // own amplitude is no interference, and becomes 0.
  void square_amplitudes(Index index) {
    const Group& group = layout.groups[index];
    auto& [u, amplitude] = blocks[index];
    for (Index c = 0; c < group.members; ++c) {
      const Index k = group.owner[c];
      signal[k] = power_of(amplitude(c, c));
      amplitude(c, c) = {T(0.0), T(0.0)};
      for (Index a = 0; a < group.atoms(); ++a) atom_power_[a] = power_of(amplitude(a, c));
      for (Index n = 0; n < group.size(); ++n) antenna_power_[n] = power_of(u(n, c));
      problem.groups[index].collect(atom_power_.data(), antenna_power_.data(), &g(0, k));
    }
  }

  // load[m] = sum_k g(m, k) p_k: interference at each user, then the usage of each limit.
  void load(const VectorOf<T>& powers, VectorOf<T>& out) const {
    for (Index m = 0; m < g.rows(); ++m)
      out[m] = combine(&g(m, 0), g.rows(), powers.data(), g.cols());
  }

  // The SINR when all powers are divided by `scale`; 0 if there is no power at all.
  PARETOBEAM_INLINE T sinr(Index k, const T& power, const T& interference, const T& scale) const {
    return signal[k] * power * reciprocal_or_zero(scale + interference);
  }

  // Takes the directions from (N, K) beamformers, ignoring antennas that do not serve the user.
  void assign(const Eigen::Ref<const RowMajorComplex>& beamformers, double factor) {
    for (Index index = 0; index < length(blocks); ++index) {
      const Group& group = layout.groups[index];
      for (Index c = 0; c < group.members; ++c) {
        for (Index n = 0; n < group.size(); ++n) {
          blocks[index].u(n, c) = beamformers(group.antennas[n], group.owner[c]) * factor;
        }
      }
      problem.groups[index].project(blocks[index]);
      square_amplitudes(index);
    }
  }

  // Writes (N, K) beamformers for each of `count` slots, with column k equal to amplitudes[k] *
  // u_k.
  void write(const VectorOf<T>& amplitudes, Complex* out, int count = 1) const {
    const Index size = layout.antennas * layout.users;
    if (blocks.size() > 1 || blocks[0].u.rows() < layout.antennas) {
      std::fill_n(out, count * size, Complex());
    }
    for (Index index = 0; index < length(blocks); ++index) {
      const Group& group = layout.groups[index];
      for (Index n = 0; n < group.size(); ++n) {
        Complex* row = out + group.antennas[n] * layout.users;
        for (Index c = 0; c < group.members; ++c) {
          const Index k = group.owner[c];
          const auto entry = scaled(blocks[index].u(n, c), amplitudes[k]);
#pragma GCC unroll 8
          for (int s = 0; s < kSlots<T>; ++s) {
            if (s < count) row[k + s * size] = slot(entry, s);
          }
        }
      }
    }
  }

  auto leak() const { return g.topRows(layout.users); }
  auto cost() const { return g.bottomRows(layout.limits); }

  const Problem<T>& problem;
  const Layout& layout;
  std::vector<Beams<T>> blocks;
  VectorOf<T> signal;  // |h_k^H u_k|^2
  MatrixOf<T> g;       // (K + L, K): u_k^H B_mk u_k

 private:
  VectorOf<T> atom_power_, antenna_power_;
};

}  // namespace paretobeam
