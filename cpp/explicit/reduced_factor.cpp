#include "explicit/reduced_factor.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "support/allocation.hpp"
#include "support/subspace.hpp"

namespace paretobeam {

void ReducedFactor::reduce(const Psi<double>& psi) {
  const Index atoms = psi.atoms.cols();
  std::array<std::vector<Index>, 2> parts;  // the antennas where D is 0, and the rest
  for (Index n = 0; n < psi.size(); ++n) parts[psi.diagonal[n] > 0 ? 1 : 0].push_back(n);
  const Index bare = std::min(length(parts[0]), atoms);
  const Index size = bare + std::min(length(parts[1]), atoms);
  inverse_d_ = psi.diagonal.unaryExpr(&reciprocal_or_zero<double>);
  const Vector row_scale = (psi.diagonal.array() > 0).select(inverse_d_.cwiseSqrt(), 1);

  lift_.setZero(psi.size(), size);
  atoms_.resize(size, atoms);
  Index first = 0;
  for (const std::vector<Index>& part : parts) {
    if (part.empty()) continue;
    // Unit columns, so that a weak user's entries do not drown in a strong one's rounding.
    ComplexMatrix x = psi.atoms(part, Eigen::all);
    const Vector lengths = x.colwise().norm();
    const Vector scale = row_scale(part);
    x = scale.asDiagonal() * x * lengths.unaryExpr(&reciprocal_or_zero<double>).asDiagonal();
    const PivotedQr qr(std::move(x));
    const Index count = std::min(length(part), atoms);
    lift_.middleCols(first, count)(part, Eigen::all) = scale.asDiagonal() * qr.basis(0, count);
    atoms_.middleRows(first, count) = qr.coordinates() * lengths.asDiagonal();
    first += count;
  }
  lower_ = lift_.adjoint();
  rows_ = atoms_.adjoint();
  psi_ = std::make_unique<Psi<double>>(atoms_, rows_, psi.members);
  psi_->weights = psi.weights;
  psi_->diagonal.setOnes();
  psi_->diagonal.head(bare).setZero();
}

// By weights that outdo everything finite by more than any ill-conditioning can make up for.
bool ReducedFactor::replace_infinite_weights() {
  Vector& weights = psi_->weights;
  const auto finite = (weights.array() < kInfinity).eval();
  if (finite.all()) return false;
  const Vector power = atoms_.colwise().squaredNorm();
  const double trace = psi_->diagonal.sum() + finite.select(weights, 0).dot(power);
  weights = finite.select(weights, 1e60 * trace * power.cwiseInverse());
  return true;
}

void ReducedFactor::aim(const Psi<double>& psi, bool on_edge, ComplexMatrix& u,
                        Forms<double>& forms) {
  [[maybe_unused]] const AllowAllocation sizes_vary;
  reduce(psi);
  const bool nulling = replace_infinite_weights();
  std::optional<Edge<double>> edge;
  if (on_edge) edge = find_edge(*psi_);
  dense_ = std::make_unique<DenseFactor<double>>(*psi_);
  ComplexMatrix reduced(psi_->size(), psi.members);
  // Cholesky's nulls would be only as deep as the square of the condition number allows.
  dense_->aim(*psi_, edge && edge->singular ? &*edge : nullptr, reduced, forms, !nulling);
  blocked::assign_product(u, lift_, reduced);
}

// Outside the reduced space, Psi is D.
void ReducedFactor::respond(Split& x) const {
  [[maybe_unused]] const AllowAllocation sizes_vary;
  Split reduced(psi_->size(), x.on_atoms.rows(), x.on_atoms.cols());
  blocked::assign_product(reduced.on_antennas, lower_, x.on_antennas);
  const ComplexMatrix inside = psi_->diagonal.asDiagonal() * reduced.on_antennas;
  reduced.on_atoms = x.on_atoms;
  dense_->respond(*psi_, reduced);
  x.on_atoms = reduced.on_atoms;
  x.on_antennas = inverse_d_.asDiagonal() * x.on_antennas;
  blocked::subtract_product(x.on_antennas, lift_, inside - reduced.on_antennas);
}

}  // namespace paretobeam
