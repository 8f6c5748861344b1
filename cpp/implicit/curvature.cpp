#include "implicit/curvature.hpp"

#include <algorithm>
#include <cmath>

namespace paretobeam {
namespace {

constexpr int kWidth = Wide<Lane>::kWidth;

Index vector_count(const Group& group) {
  return group.atoms() + (group.has_diagonal() ? group.size() : 0);
}

Index most_vectors(const Layout& layout) {
  Index most = layout.users;
  for (const Group& group : layout.groups) most = std::max(most, vector_count(group));
  return most;
}

}  // namespace

Curvature::Curvature(const Layout& layout, Index columns)
    : basis(layout.parameters(), columns),
      extra(Vector::Zero(layout.users)),
      hessian(columns, columns),
      half_(columns, columns),
      strip_(most_vectors(layout)),
      applied_(strip_.size(), columns),
      gradients_(layout.users, columns) {
  for (Index l = 0; l < layout.limits; ++l) basis.set(layout.users + l, l, 1.0);
  for (const Group& group : layout.groups) {
    const Index vectors = vector_count(group);
    work_.push_back({vectors,
                     {group.size(), vectors},
                     {group.members, vectors},
                     {group.atoms() + group.size(), columns}});
  }
}

void Curvature::compute(const Directions<double>& directions, const Vector& z,
                        const Vector& powers) {
  half_.set_zero();
  for (Index index = 0; index < length(work_); ++index) {
    whiten(directions, index);
    spread_amplitudes(directions, index, powers);
    weigh_vectors(directions, index);
    add_group(work_[index]);
  }
  for (Index k = 0; k < powers.size(); ++k) {
    const double weight = extra[k] / 2 - powers[k] * reciprocal_or_zero(directions.f[k] + z[k]);
    for (Index q = 0; q < basis.blocks(); ++q) {
      gradients_.block(q)[k] = combine(&directions.g(0, k), 1, basis.block(q), basis.rows());
      applied_.block(q)[k] = gradients_.block(q)[k] * weight;
    }
  }
  add_products(gradients_, applied_, powers.size());
  for (Index j = 0; j < hessian.cols(); ++j) {
    for (Index i = 0; i <= j; ++i) hessian(i, j) = hessian(j, i) = half_(i, j) + half_(j, i);
  }
}

// half += left^T right, over the first `depth` rows.
void Curvature::add_products(const Wide<Lane>& left, const Wide<Lane>& right, Index depth) {
  for (Index q = 0; q < half_.blocks(); ++q) {
    poll_if_large(depth);
    for (Index i = 0; i < half_.rows(); ++i) {
      half_.block(q)[i] +=
          combine_slot(left.block(i / kWidth), static_cast<int>(i % kWidth), right.block(q), depth);
    }
  }
}

void Curvature::whiten(const Directions<double>& directions, Index index) {
  const ComplexMatrix& atoms = directions.problem.groups[index].atoms;
  Work& work = work_[index];
  work.whitened.set_zero();
  for (Index a = 0; a < atoms.cols(); ++a) {
    for (Index n = 0; n < atoms.rows(); ++n) work.whitened.set(n, a, atoms(n, a));
  }
  for (Index v = atoms.cols(); v < work.vectors; ++v) {
    work.whitened.set(v - atoms.cols(), v, Complex(1));
  }
  directions.factor(index).whiten(work.whitened);
}

void Curvature::spread_amplitudes(const Directions<double>& directions, Index index,
                                  const Vector& powers) {
  const Group& group = directions.layout.groups[index];
  const auto& [u, amplitude] = directions.blocks[index];
  Work& work = work_[index];
  for (Index c = 0; c < group.members; ++c) {
    const double scale = std::sqrt(powers[group.owner[c]]);
    for (Index a = 0; a < group.atoms(); ++a) work.amplitudes.set(c, a, amplitude(a, c) * scale);
    for (Index v = group.atoms(); v < work.vectors; ++v) {
      work.amplitudes.set(c, v, u(v - group.atoms(), c) * scale);
    }
  }
}

void Curvature::weigh_vectors(const Directions<double>& directions, Index index) {
  const Interference<double>& model = directions.problem.groups[index];
  for (Index q = 0; q < basis.blocks(); ++q) {
    Lane* weights = work_[index].weights.block(q);
    model.spread(basis.block(q), weights, weights + model.group.atoms());
  }
}

// The entrywise product is symmetric, so only its blocks on and above the diagonal are formed, one
// strip of columns at a time; those above count twice.
void Curvature::add_group(const Work& work) {
  const auto gram = [](const Wide<ComplexLane>& x, Index a, Index b) {
    const ComplexLane* column = x.block(a / kWidth);
    const auto s = static_cast<int>(a % kWidth);
    return combine_conjugate([=](Index t) { return slot(column[t], s); }, x.block(b), x.rows());
  };
  for (Index b = 0; b < work.whitened.blocks(); ++b) {
    poll_if_large(work.vectors);
    const Index first = b * kWidth;
    const Index end = std::min(work.vectors, first + kWidth);
    for (Index a = 0; a < end; ++a) {
      const ComplexLane x = gram(work.whitened, a, b);
      const ComplexLane y = gram(work.amplitudes, a, b);
      strip_[a] = (x.re * y.re - x.im * y.im) * (a < first ? 2.0 : 1.0);
    }
    for (Index q = 0; q < basis.blocks(); ++q) {
      for (Index v = first; v < end; ++v) {
        applied_.block(q)[v] =
            combine_slot(strip_.data(), static_cast<int>(v - first), work.weights.block(q), end);
      }
    }
  }
  add_products(work.weights, applied_, work.vectors);
}

}  // namespace paretobeam
