// Strategy 2's SINRs for two or three users of one draw, the sizes that can be swept and drawn.
//
// If each antenna is under exactly one limit and has no EVM, the Gram matrix of a group is
// sum_l G_l / lambda_l, for matrices G_l that depend on the draw alone. A point then never touches
// the antennas, and with K known at compile time it stays in registers.
#pragma once

#include <array>
#include <vector>

#include "explicit/strategy_1_and_2.hpp"

namespace paretobeam {

inline bool suits_few_users(const Layout& layout) {
  const auto partitioned = [](const Group& group) {
    Index covered = 0;
    for (const Run& run : group.runs) covered = run.antenna == covered ? covered + run.count : -1;
    return covered == group.size() && !group.distorts && group.atoms() == group.listeners;
  };
  return (layout.users == 2 || layout.users == 3) &&
         std::ranges::all_of(layout.groups, partitioned);
}

template <class T, int K>
class FewUsers {
 public:
  explicit FewUsers(const Problem<double>& problem)
      : inverse_lambda_(problem.layout.limits), costs_(K, problem.layout.limits) {
    for (const Interference<double>& model : problem.groups) {
      Side& side = sides_.emplace_back();
      for (Index c = 0; c < model.group.members; ++c) side.member[model.group.owner[c]] = true;
      for (Index l = 0; l < problem.layout.limits; ++l) add_share(model, l, side);
    }
    fill(costs_, T(0.0));
  }

  // False if some slot is on an edge, or loses too many digits.
  [[gnu::flatten]] bool operator()(const VectorOf<T>& z, VectorOf<T>& sinr) {
    Point point;
    for (Index l = 0; l < inverse_lambda_.size(); ++l) {
      point.sound = if_positive(z[K + l], point.sound, T(0.0));
      inverse_lambda_[l] = 1.0 / z[K + l];
    }
    if (!all_positive(point.sound)) return false;
    for (int k = 0; k < K; ++k) point.mu[k] = z[k];
    for (const Side& side : sides_) aim(side, point);

    std::array<T, K> gamma;
    std::array<T, K> powers;
    std::array<T, std::size_t{K} * (K + 2)> scratch;
    for (int k = 0; k < K; ++k) gamma[k] = point.mu[k] * reciprocal_or_zero(point.f[k]);
    strategy_1_powers<T>(
        K,
        {point.mu.data(), gamma.data(), point.f.data(), point.price.data(), point.leak.data(), K},
        scratch.data(), powers.data());
    T scale(0.0);
    for (Index l = 0; l < costs_.cols(); ++l)
      scale = larger(dot(&costs_(0, l), powers.data(), K), scale);
    for (int k = 0; k < K; ++k) {
      sinr[k] =
          powers[k] * reciprocal_or_zero(scale + combine(&point.leak[k], K, powers.data(), K));
    }
    return all_positive(point.sound);
  }

 private:
  using C = ComplexOf<T>;
  template <class Entry>
  using Square = std::array<std::array<Entry, K>, K>;  // by columns

  struct Share {
    Index limit;
    Square<Complex> gram;
  };
  struct Side {
    std::array<bool, K> member{};
    std::vector<Share> shares;
  };
  struct Point {
    std::array<T, K> mu, f, price;
    std::array<T, std::size_t{K} * K> leak;
    T sound{1.0};
  };

  static void add_share(const Interference<double>& model, Index limit, Side& side) {
    Share share{limit, {}};
    bool touched = false;
    const auto add_antenna = [&](Index n, double weight) {
      touched = true;
      for (Index a = 0; a < model.group.atoms(); ++a) {
        for (Index b = 0; b < model.group.atoms(); ++b) {
          share.gram[model.group.owner[b]][model.group.owner[a]] +=
              model.rows(a, n) * model.atoms(n, b) / weight;
        }
      }
    };
    model.for_each_term(K + limit, add_antenna, [](Index) {});
    if (touched) side.shares.push_back(share);
  }

  // conj(a) b
  static C against(const C& a, const C& b) {
    return {a.re * b.re + a.im * b.im, a.re * b.im - a.im * b.re};
  }

  // Of a positive definite matrix, from its upper triangle, in place, by bordering.
  static void invert(Square<C>& a) {
    for (int j = 0; j < K; ++j) {
      std::array<C, K> y;
      T pivot = a[j][j].re;
      for (int i = 0; i < j; ++i) {
        y[i] = against(a[i][0], a[j][0]);
        for (int t = 1; t < j; ++t) {
          const C term = against(a[i][t], a[j][t]);
          y[i] = {y[i].re + term.re, y[i].im + term.im};
        }
        pivot = pivot - against(a[j][i], y[i]).re;
      }
      const T inverse = 1.0 / pivot;
      a[j][j] = {inverse, 0.0};
      for (int i = 0; i < j; ++i) {
        a[j][i] = scaled(y[i], -inverse);
        a[i][j] = conjugate(a[j][i]);
        for (int t = 0; t <= i; ++t) {
          const C term = against(y[i], a[j][t]);
          a[i][t] = {a[i][t].re - term.re, t == i ? T(0.0) : a[i][t].im - term.im};
          a[t][i] = conjugate(a[i][t]);
        }
      }
    }
  }

  void aim(const Side& side, Point& point) {
    Square<C> gram;
    for (int j = 0; j < K; ++j) {
      for (int i = 0; i <= j; ++i) gram[j][i] = {0.0, 0.0};
    }
    for (const Share& share : side.shares) {
      for (int j = 0; j < K; ++j) {
        for (int i = 0; i <= j; ++i) {
          gram[j][i].re += inverse_lambda_[share.limit] * share.gram[j][i].real();
          if (i < j) gram[j][i].im += inverse_lambda_[share.limit] * share.gram[j][i].imag();
        }
      }
    }
    std::array<T, K> gain;
    std::array<T, K> inverse_z;
    Square<C> c;
    for (int j = 0; j < K; ++j) {
      for (int i = 0; i < j; ++i) gram[i][j] = conjugate(c[j][i] = gram[j][i]);
      gain[j] = gram[j][j].re;
      inverse_z[j] = inverse_weight(point.mu[j], gain[j]);
      c[j][j] = {gain[j] + inverse_z[j], 0.0};
    }
    invert(c);
    for (int k = 0; k < K; ++k) {
      if (!side.member[k]) continue;
      T signal(0.0);
      for (int i = 0; i < K; ++i) signal += against(gram[k][i], c[k][i]).re;
      const GramBeam<T> beam(k, K, signal, gain.data(), inverse_z.data(), c[k].data());
      point.sound = if_positive(beam.trust, point.sound, T(0.0));
      point.f[k] = beam.f;
      point.price[k] = beam.energy;
      for (int j = 0; j < K; ++j) {
        point.leak[j + k * K] = j == k ? T(0.0) : power_of(scaled(c[k][j], inverse_z[j]));
      }
      for (const Share& share : side.shares) {
        const T& inverse = inverse_lambda_[share.limit];
        const T priced = side.shares.size() == 1 ? beam.energy : form(share.gram, c[k]) * inverse;
        costs_(k, share.limit) = priced * inverse;
      }
    }
  }

  // c^H gram c
  static T form(const Square<Complex>& gram, const std::array<C, K>& c) {
    T sum(0.0);
    for (int j = 0; j < K; ++j) {
      sum += power_of(c[j]) * gram[j][j].real();
      for (int i = 0; i < j; ++i) {
        const C product = against(c[i], c[j]);
        sum += (product.re * gram[j][i].real() - product.im * gram[j][i].imag()) * 2.0;
      }
    }
    return sum;
  }

  std::vector<Side> sides_;
  VectorOf<T> inverse_lambda_;
  MatrixOf<T> costs_;  // (K, L)
};

}  // namespace paretobeam
